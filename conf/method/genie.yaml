label: Genie
description: Single linkage that merges the smallest cluster first whenever the sizes grow too
  unequal.
color: "#000000"
estimator: genieclust.Genie
requires: genieclust
cite: [gagolewski2016, gagolewski2021]
deterministic: true
scales: true
