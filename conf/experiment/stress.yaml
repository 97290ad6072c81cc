name: stress
title: Outliers
datasets: [mice_protein, r8]
methods: ${suites.paper_methods}
seeds: 0-19
temperature: 1
outlier_percents: [0, 1, 2, 5, 10, 15, 20]
