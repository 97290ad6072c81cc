label: k-medoids
color: "#6699CC"
estimator: kmedoids.KMedoids
requires: kmedoids
params: {method: fasterpam, metric: euclidean}
cite: [schubert2021, schubert-lenssen]
