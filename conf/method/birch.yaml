label: Birch
color: "#999933"
estimator: sklearn.cluster.Birch
