label: K-Sil++ ×10
color: "#882255"
estimator: ksil.KSil
start: own
params:
  init: k-means++
  n_init: 10
  select_by: micro  # the authors' choice
  temperature: per_dataset
  temperature_cap: ${protocol.temperature_cap}
  warmup_steps: ${protocol.warmup_steps}
  min_cluster_size: ${protocol.min_cluster_size}
cite: [semoglou2026]
