label: DB
description: The Davies-Bouldin index, of the clusters' spread against their separation. Lower is
  better.
function: ksil.metrics.davies_bouldin
takes: [X, labels]
lower_is_better: true
cite: [davies1979]
