label: Average linkage
color: "#117733"
estimator: sklearn.cluster.AgglomerativeClustering
params: {linkage: average}
