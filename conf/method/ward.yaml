label: Ward
description: Merges the two clusters that add least to the squared error.
color: "#009E73"
estimator: baselines.Ward  # scikit-learn's
params: {linkage: ward}
cite: [ward1963, pedregosa2011]
deterministic: true
memory: true
