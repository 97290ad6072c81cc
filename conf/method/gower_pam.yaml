label: Gower + PAM
description: k-medoids by FasterPAM on Gower's distance, in which every column counts alike.
color: "#88CCEE"
estimator: baselines.GowerPAM
requires: [gower, kmedoids]
input: dataframe
runs_on: [mixed]
cite: [gower1971, schubert2021]
