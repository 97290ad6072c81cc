label: Exact SIL
description: The classical silhouette on all rows, from −1 to 1.
function: ksil.metrics.mean_silhouettes
takes: [X, labelings]
cite: [rousseeuw1987]
