label: k-prototypes
description: k-means for the numbers and k-modes for the categories, the best of ten starts.
color: "#332288"
estimator: baselines.KPrototypes
requires: kmodes
input: dataframe
runs_on: [mixed]
cite: [huang1998]
