name: main_table
title: Main table
datasets: ${suites.paper}
methods: [kmeans, lof_kmeans, ilof_kmeans, ow_kmeans, ksil, kmeans_10, ksil_10, gmm]
focus: ksil  # tested against each of the others
baseline: kmeans
followed_by: [umap_seeds, extra_suite]  # unless datasets= is given
