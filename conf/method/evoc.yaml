label: EVoC
color: "#44AA99"
estimator: baselines.PaddedEVoC  # made for embeddings: it sees only each row's direction
requires: evoc
selector: own
cite: [evoc]
