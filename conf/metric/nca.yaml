label: NCA
description: Normalised clustering accuracy. Like accuracy, but every class counts alike, and 0 is
  chance.
function: ksil.metrics.normalized_clustering_accuracy
takes: [truth, labels]
on_request: true  # the paper does not use it, so the main table leaves it out
cite: [gagolewski2025]
