name: leaderboard
title: Leaderboard
datasets: [jeon/*, gagolewski/*]
methods: [ksil_default, ksil_swap, kmeans_swap, kmeans_default, kmeans_10, minibatch_kmeans, ward,
          spectral, gmm_full, birch, hdbscan, genie]
own_methods: true  # those in --config-dir join the list
focus: null  # tested against each of the others; by default your own method, or else the first
metrics: [ari, nca, nmi, acc]  # each gets a table; objective= says which one ranks
seeds: 0-2
max_rows: 3000  # Ward and others need time or memory in the square of the rows
