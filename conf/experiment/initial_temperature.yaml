name: initial_temperature
title: The rule for the initial temperature
datasets: ${suites.paper}
methods: [ksil]
seeds: 0-9
temperature: auto
