# What the authors' notebooks ran. Datasets add their own steps, seeds and τ0 under this name.
name: published
seeds: 0-9
temperature: auto
temperature_cap: sqrt
warmup_steps: 1
min_cluster_size: 1
lof_start: own
