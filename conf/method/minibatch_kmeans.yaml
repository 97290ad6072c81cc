label: Mini-batch k-means
color: "#88CCEE"
estimator: sklearn.cluster.MiniBatchKMeans
cite: [sculley2010, pedregosa2011]
