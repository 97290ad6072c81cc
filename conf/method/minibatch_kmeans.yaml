label: Mini-batch k-means
description: k-means that updates its centres from small batches.
color: "#88CCEE"
estimator: sklearn.cluster.MiniBatchKMeans
cite: [sculley2010, pedregosa2011]
scales: true
