makers: Anderson, 1935; Fisher, 1936
source: {kind: openml, id: 61}
steps: [zscore]
