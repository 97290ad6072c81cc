label: Average linkage
description: Merges the two clusters whose rows are nearest on average.
color: "#117733"
estimator: sklearn.cluster.AgglomerativeClustering
params: {linkage: average}
cite: [sokal1958, pedregosa2011]
deterministic: true
