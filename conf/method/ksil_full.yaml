label: K-Sil recipe
description: What the ksil command does. It prepares the data itself, and chooses among several ways
  to cluster it.
color: "#661100"
estimator: ksil.AutoKSil  # what `ksil cluster` does, with its own preparation
input: dataframe
tracks: {texts: {kind: text}, pictures: {kind: image}, embeddings: {kind: embedding}}
selector: own
developed_on: ${suites.leaderboard}  # its development split
cite: [semoglou2026]
scales: true
