label: k-means, swap
description: Lloyd's k-means from K-Sil's swap search.
color: "#332288"
estimator: baselines.RestartedKMeans  # plain Lloyd from the same search
start: own
params: {init: swap, n_init: 1}
cite: [lloyd1982]
scales: true
