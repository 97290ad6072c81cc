label: NCA
function: ksil.metrics.normalized_clustering_accuracy
takes: [truth, labels]
