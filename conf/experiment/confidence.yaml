name: confidence
title: The margin as a confidence
datasets: [mice_protein, vehicle]
methods: [kmeans]
