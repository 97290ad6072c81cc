label: k-means
color: "#0072B2"
estimator: baselines.RestartedKMeans
