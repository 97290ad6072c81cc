name: misspecified_k
title: A wrong number of clusters
datasets: ${suites.paper}
methods: [kmeans, ksil]
seeds: 0-9
temperature: 1
max_offset: 5
