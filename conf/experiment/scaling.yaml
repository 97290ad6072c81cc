name: scaling
title: How time, memory and quality scale
module: experiments.studies.scaling
datasets: [gaussians]  # any generator, whose own parameters are then named below
methods: [ksil_default, ksil_swap, ksil_full, kmeans_default, kmeans_10, ward, gmm_full, hdbscan]
own_methods: true
seeds: 0-1
sizes:  # one at a time; the others stay as the dataset has them
  n_rows: [1000, 2000, 4000, 8000, 16000]
  n_columns: [4, 16, 64, 256]
  n_clusters: [4, 8, 16, 32, 64]
difficulties:
  overlap: [0.1, 0.2, 0.3, 0.4, 0.5]
  imbalance: [1, 3, 10, 30, 100]
  n_irrelevant: [0, 10, 30, 100]
