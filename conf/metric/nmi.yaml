label: NMI
function: sklearn.metrics.normalized_mutual_info_score
takes: [truth, labels]
