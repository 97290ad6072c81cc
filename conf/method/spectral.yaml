label: Spectral
color: "#CC79A7"
estimator: sklearn.cluster.SpectralClustering
params: {affinity: nearest_neighbors, n_neighbors: 10}  # its default kernel depends on the scale
