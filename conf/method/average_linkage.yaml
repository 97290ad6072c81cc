label: Average linkage
color: "#117733"
estimator: sklearn.cluster.AgglomerativeClustering
params: {linkage: average}
cite: [sokal1958, pedregosa2011]
