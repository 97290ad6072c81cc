# What the paper describes.
name: text
seeds: 0-9
temperature: auto
temperature_cap: log
warmup_steps: 0
min_cluster_size: 3
lof_start: random_rows
