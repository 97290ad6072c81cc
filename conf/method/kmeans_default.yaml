label: k-means++
description: Lloyd's k-means from one k-means++ start.
color: "#0072B2"
estimator: sklearn.cluster.KMeans  # as a user gets it: one start
cite: [lloyd1982, arthur2007, pedregosa2011]
scales: true
