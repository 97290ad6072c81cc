name: umap_precision
title: A cast to float32 before UMAP
datasets: [ionosphere]  # the authors' notebook casts it
methods: [kmeans, ksil]
umap_seeds: 0-9
