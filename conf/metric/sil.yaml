label: SIL
function: ksil.metrics.mean_margin
takes: [X, centers]
