label: Birch
color: "#999933"
estimator: baselines.AdaptiveBirch  # scikit-learn's, with a threshold that leaves k clusters
cite: [zhang1996, pedregosa2011]
