label: Leiden
description: Communities in the graph of 15 nearest neighbours. Given k, its resolution is bisected.
color: "#AA4499"
estimator: baselines.Leiden
requires: igraph
selector: own  # resolution 1
cite: [traag2019]
scales: true
