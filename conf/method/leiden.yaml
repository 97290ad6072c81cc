label: Leiden
color: "#AA4499"
estimator: baselines.Leiden
requires: igraph
selector: own  # resolution 1
cite: [traag2019]
