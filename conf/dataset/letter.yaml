makers: Slate, 1991
source: {kind: openml, id: 6}
steps: [zscore]
