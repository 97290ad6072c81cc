label: Gaussian mixture
description: A mixture of Gaussians with diagonal covariances.
color: "#555555"
estimator: sklearn.mixture.GaussianMixture
start: own
params:
  # Full covariances cannot be estimated on leukemia (7,129 columns, 72 rows).
  covariance_type: diag
cite: [dempster1977, pedregosa2011]
scales: true
