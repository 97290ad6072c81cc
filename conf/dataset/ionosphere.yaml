# Data by Sigillito et al., 1989.
source:
  kind: uci
  url: https://archive.ics.uci.edu/static/public/52/ionosphere.zip
  member: ionosphere.data
  label: 34
  checksum: null
steps: [zscore]
protocols:
  published:
    steps: [zscore, umap: {dimensions: 10, neighbours: 10, seed: 0}, l2]
    seeds: 0-9
    temperature: 1
