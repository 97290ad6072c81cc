source:
  kind: sklearn
  loader: make_blobs
  n_samples: 4000
  centers: [[0, 0], [5, 5], [12, 0]]
  cluster_std: 2
  random_state: 42
steps: []
