label: ACC
function: ksil.metrics.accuracy
takes: [truth, labels]
