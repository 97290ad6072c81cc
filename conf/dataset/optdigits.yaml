makers: Alpaydin and Kaynak, 1998
source: {kind: openml, id: 28}
steps: [zscore]
