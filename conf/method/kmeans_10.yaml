label: k-means++ ×10
description: Lloyd's k-means, the best of ten k-means++ starts.
color: "#56B4E9"
estimator: sklearn.cluster.KMeans
start: own
params: {init: k-means++, n_init: 10}
cite: [lloyd1982, arthur2007, pedregosa2011]
scales: true
