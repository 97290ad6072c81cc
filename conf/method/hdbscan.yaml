label: HDBSCAN
color: "#E69F00"
estimator: sklearn.cluster.HDBSCAN
params: {copy: true}  # it takes no k
