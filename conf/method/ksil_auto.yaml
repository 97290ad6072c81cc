label: K-Sil recipe
color: "#661100"
estimator: ksil.AutoKSil  # the code behind `ksil cluster`
params: {kind: prepared}
cite: [semoglou2026]
