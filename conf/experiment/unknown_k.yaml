name: unknown_k
title: Leaderboard without k
module: experiments.studies.unknown_k
datasets: ${suites.leaderboard}
protocol_steps: false  # the paper's datasets are prepared as the others of their track are
methods: [ksil_full, ksil_default, kmeans_10, ward, gmm_full, leiden, hdbscan, umap_hdbscan, evoc,
          xmeans, compsil]
reuse: true  # the rivals' scores that ship in the package stand in for their trials
own_methods: true  # those in --config-dir join the list
focus: null  # tested against each of the others; by default your own method, or else the first
baseline: kmeans_10  # the leads of the focus and of the recipe over it are shown
recipe: ksil_full
selector: silhouette  # for a method that needs a k, and names no `selector` of its own
metrics: [ari, ari_assigned, ami]
seeds: 0-2
max_rows: 3000
