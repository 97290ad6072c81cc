label: Full mixture
color: "#555555"
estimator: baselines.mixture.FullMixture
selector: bic
