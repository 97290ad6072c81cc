label: K-Sil
description: k-means whose centres weigh each row by its silhouette, with the estimator's defaults.
color: "#D55E00"
estimator: ksil.KSil  # as a user gets it, whatever the protocol
cite: [semoglou2026]
scales: true
