label: ARI
function: sklearn.metrics.adjusted_rand_score
takes: [truth, labels]
