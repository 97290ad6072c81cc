label: Full mixture
color: "#555555"
estimator: baselines.mixture.FullMixture
selector: bic
cite: [dempster1977, pedregosa2011]
