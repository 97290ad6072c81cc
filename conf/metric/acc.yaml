label: ACC
description: Accuracy. The share of rows that are right, under the best one-to-one match of clusters
  to classes.
function: ksil.metrics.accuracy
takes: [truth, labels]
cite: [kuhn1955]
