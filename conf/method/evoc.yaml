label: EVoC
description: Density clusters in an embedding of the rows' neighbour graph, by cosine distance.
color: "#44AA99"
estimator: baselines.PaddedEVoC  # made for embeddings: it sees only each row's direction
requires: evoc
selector: own
cite: [evoc, bot2025]
scales: true
