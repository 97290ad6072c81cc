label: EVoC
color: "#44AA99"
estimator: evoc.EVoC  # made for embeddings: it sees only each row's direction
requires: evoc
arguments: {n_clusters: approx_n_clusters}
selector: own
cite: [evoc]
