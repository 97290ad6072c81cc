makers: Lohweg, 2012
source: {kind: openml, id: 1462}
steps: [zscore]
