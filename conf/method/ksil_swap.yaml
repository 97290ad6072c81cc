label: K-Sil, swap
description: K-Sil from the swap search.
color: "#882255"
estimator: ksil.KSil
start: own
params: {init: swap}
cite: [semoglou2026]
scales: true
