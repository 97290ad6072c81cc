label: Mini-batch k-means
color: "#88CCEE"
estimator: sklearn.cluster.MiniBatchKMeans
