label: k-medoids
description: Takes k rows as centres, by FasterPAM.
color: "#6699CC"
estimator: baselines.KMedoids
requires: kmedoids
params: {metric: euclidean}
cite: [schubert2021, schubert-lenssen]
