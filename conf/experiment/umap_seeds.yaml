name: umap_seeds
title: Variation over UMAP seeds
datasets: [vehicle, ionosphere, mice_protein]
methods: ${suites.paper_methods}
umap_seeds: 0-9
