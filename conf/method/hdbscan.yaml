label: HDBSCAN
color: "#E69F00"
estimator: sklearn.cluster.HDBSCAN
params: {copy: true}  # it takes no k, and its noise counts as one cluster
