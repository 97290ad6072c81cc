label: k-means++ ×10
color: "#56B4E9"
estimator: sklearn.cluster.KMeans
start: own
params: {init: k-means++, n_init: 10}
cite: [lloyd1982, arthur2007, pedregosa2011]
