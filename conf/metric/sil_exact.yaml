label: Exact SIL
function: ksil.metrics.mean_silhouettes
takes: [X, labelings]
