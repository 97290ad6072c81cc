label: Genie
color: "#000000"
estimator: genieclust.Genie
requires: genieclust
cite: [gagolewski2016, gagolewski2021]
