label: AMI
function: sklearn.metrics.adjusted_mutual_info_score
takes: [truth, labels]
