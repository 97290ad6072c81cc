label: HDBSCAN
color: "#E69F00"
estimator: sklearn.cluster.HDBSCAN
params: {copy: true}  # it takes no k
cite: [campello2013, pedregosa2011]
selector: own
