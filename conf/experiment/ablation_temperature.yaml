name: ablation_temperature
title: Ablation of the initial temperature
datasets: ${suites.paper}
methods: [ksil]
values: [1, 2, 3]
