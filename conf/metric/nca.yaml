label: NCA
description: Normalised clustering accuracy. Like accuracy, but every class counts alike, and 0 is
  chance. It is defined only where there are as many clusters as classes.
function: ksil.metrics.normalized_clustering_accuracy
takes: [truth, labels]
on_request: true  # the paper does not use it, so the main table leaves it out
cite: [gagolewski2025]
