label: ARI
description: The adjusted Rand index. It measures agreement with the classes on which pairs of rows
  belong together; 0 is chance and 1 is perfect. Rows that a method calls noise count as one more
  cluster.
function: sklearn.metrics.adjusted_rand_score
takes: [truth, labels]
cite: [hubert1985]
