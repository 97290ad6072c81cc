makers: Ilter and Güvenir, 1998
source: {kind: openml, id: 35}
steps: [zscore]
