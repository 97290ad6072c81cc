label: a-K-Sil
color: "#999933"
estimator: ksil.KSil
start: random_rows
params:
  signal: a
  n_init: 1
  temperature: per_dataset
  temperature_cap: ${protocol.temperature_cap}
  warmup_steps: ${protocol.warmup_steps}
  min_cluster_size: ${protocol.min_cluster_size}
cite: [semoglou2026]
