label: Genie
color: "#000000"
estimator: genieclust.Genie
requires: genieclust
