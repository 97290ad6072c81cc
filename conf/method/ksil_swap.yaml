label: K-Sil, swap
color: "#882255"
estimator: ksil.KSil
start: own
params: {init: swap}
cite: [semoglou2026]
