label: k-medoids
color: "#6699CC"
estimator: kmedoids.KMedoids
requires: kmedoids
params: {method: fasterpam, metric: euclidean}
