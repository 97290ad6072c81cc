label: K-Sil
color: "#D55E00"
estimator: ksil.KSil  # as a user gets it, whatever the protocol
cite: [semoglou2026]
