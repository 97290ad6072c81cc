makers: German, 1987
source: {kind: openml, id: 41}
steps: [zscore]
