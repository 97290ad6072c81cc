label: Full mixture
description: A mixture of Gaussians with full covariances, started by k-means.
color: "#555555"
estimator: baselines.mixture.FullMixture
selector: bic
cite: [dempster1977, pedregosa2011]
scales: true
