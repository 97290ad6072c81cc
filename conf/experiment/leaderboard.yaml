name: leaderboard
title: Leaderboard
datasets: ${suites.leaderboard}
protocol_steps: false  # the paper's datasets are prepared as the others of their track are
methods: [ksil_default, ksil_full, kmeans_10, kmedoids, ward, average_linkage, spectral, leiden,
          gmm_full, birch, hdbscan, umap_hdbscan, evoc, genie, kprototypes, gower_pam]
reuse: true  # the rivals' scores that ship in the package stand in for their trials
own_methods: true  # those in --config-dir join the list
focus: null  # tested against each of the others; by default your own method, or else the first
baseline: kmeans_10  # the leads of the focus and of the recipe over it are shown
recipe: ksil_full
metrics: [ari, ari_assigned, nca, nmi, acc]  # each gets a table; objective= says which one ranks
seeds: 0-2
max_rows: 3000  # Ward and others need time or memory in the square of the rows
# Three further parts. false, or grids=null, leaves one out, and methods= leaves out all.
prepared: true  # on real data, each method also gets the recipe's preparation
all_rows: true  # a method that `scales` also gets all the rows of a table that was sampled
grids:  # two further settings each, so that a tuned method meets tuned rivals
  ksil_default: {temperature: [1.0, 4.0]}
  ksil_full: {representation: [as-is, pca]}
  kmeans_10: {init: [random], n_init: [1, 10]}
  kmedoids: {metric: [manhattan, cosine]}
  ward: {n_neighbors: [5, 15]}
  average_linkage: {metric: [manhattan, cosine]}
  spectral: {n_neighbors: [20, 40]}
  leiden: {n_neighbors: [5, 50]}
  gmm_full: {reg_covar: [0.001, 0.1]}
  birch: {threshold: [0.02, 2.0]}
  hdbscan: {min_cluster_size: [15, 40]}
  umap_hdbscan: {min_cluster_size: [25, 50]}
  evoc: {noise_level: [0.0, 0.25]}
  genie: {gini_threshold: [0.1, 0.5]}
  kprototypes: {gamma: [0.2, 2.0]}
  gower_pam: {category_weight: [0.3, 3.0]}
grid_seeds: 1  # how many of the seeds those parts get
