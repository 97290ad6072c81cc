label: DB
function: ksil.metrics.davies_bouldin
takes: [X, labels]
lower_is_better: true
