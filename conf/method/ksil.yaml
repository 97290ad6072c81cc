label: K-Sil
color: "#D55E00"
estimator: ksil.KSil
start: random_rows
params:
  n_init: 1
  temperature: per_dataset
  learning_rate: 0.2
  max_iter: 100
  tol: 1.0e-4
  signal: silhouette
  temperature_cap: ${protocol.temperature_cap}
  warmup_steps: ${protocol.warmup_steps}
  min_cluster_size: ${protocol.min_cluster_size}
cite: [semoglou2026]
