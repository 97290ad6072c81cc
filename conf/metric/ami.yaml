label: AMI
description: Adjusted mutual information of clusters and classes; 0 is chance and 1 is perfect.
function: sklearn.metrics.adjusted_mutual_info_score
takes: [truth, labels]
cite: [vinh2010]
