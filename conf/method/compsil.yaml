label: CompSil
description: k-means at the k with the best blend of micro- and macro-averaged silhouettes, over ten
  subsamples.
color: "#882255"
estimator: baselines.CompSilKMeans
requires: compsil
selector: own
cite: [compsil]
memory: true
takes_k: false
