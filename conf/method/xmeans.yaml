label: X-means
description: k-means that splits its clusters for as long as the BIC improves.
color: "#332288"
estimator: baselines.XMeans
requires: pyclustering
selector: own
cite: [pelleg2000, novikov2019]
takes_k: false
