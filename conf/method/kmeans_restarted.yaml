label: k-means
color: "#0072B2"
estimator: baselines.RestartedKMeans
cite: [lloyd1982, arthur2007]
