label: Ward
color: "#009E73"
estimator: sklearn.cluster.AgglomerativeClustering
params: {linkage: ward}
cite: [ward1963, pedregosa2011]
