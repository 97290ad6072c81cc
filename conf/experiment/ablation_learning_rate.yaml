name: ablation_learning_rate
title: Ablation of the learning rate
datasets: ${suites.paper}
methods: [ksil]
values: [0.1, 0.2, 0.3]
