makers: Nakai; Horton and Nakai, 1996
source: {kind: openml, id: 39}
steps: [zscore]
