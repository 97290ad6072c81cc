label: HDBSCAN
description: The most stable clusters in a tree of densities. It leaves some rows as noise.
color: "#E69F00"
estimator: baselines.WideHDBSCAN  # scikit-learn's
params: {copy: true}
cite: [campello2013, pedregosa2011]
selector: own
deterministic: true
takes_k: false
