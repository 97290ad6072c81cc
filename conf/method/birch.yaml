label: Birch
description: Sums the rows up in small subclusters, and groups those by Ward's method. Its threshold
  is halved until there are enough of them.
color: "#999933"
estimator: baselines.AdaptiveBirch  # scikit-learn's, with a threshold that suits the data
cite: [zhang1996, pedregosa2011]
deterministic: true
