name: proxy_vs_exact
title: The margin against the classical silhouette
datasets: ${suites.paper}
methods: [kmeans]
seeds: 0-2
