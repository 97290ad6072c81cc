name: ablation_signal
title: Ablation of the weighting signal
datasets: ${suites.paper}
methods: [ksil, a_ksil, b_ksil]
