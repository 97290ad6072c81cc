label: NMI
description: Normalised mutual information of clusters and classes, from 0 to 1.
function: sklearn.metrics.normalized_mutual_info_score
takes: [truth, labels]
cite: [vinh2010]
