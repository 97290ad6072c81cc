source:
  kind: generator
  function: data_prep.gaussian_clusters
  n_rows: 4000
  n_columns: 10
  n_clusters: 8
  overlap: 0.2
  imbalance: 1
  n_irrelevant: 0
steps: []
