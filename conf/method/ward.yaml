label: Ward
color: "#009E73"
estimator: sklearn.cluster.AgglomerativeClustering
params: {linkage: ward}
