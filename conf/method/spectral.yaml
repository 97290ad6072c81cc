label: Spectral
description: k-means on the eigenvectors of the graph of 10 nearest neighbours.
color: "#CC79A7"
estimator: sklearn.cluster.SpectralClustering
params: {affinity: nearest_neighbors, n_neighbors: 10}  # its default kernel depends on the scale
cite: [shi2000, luxburg2007, pedregosa2011]
