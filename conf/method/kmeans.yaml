label: k-means
color: "#0072B2"
estimator: sklearn.cluster.KMeans
start: random_rows
params: {n_init: 1, max_iter: 100}
cite: [lloyd1982, pedregosa2011]
