# Data by Lyon et al., 2016.
source:
  kind: uci
  url: https://archive.ics.uci.edu/static/public/372/htru2.zip
  member: HTRU_2.csv
  label: 8
  checksum: null
steps: [zscore]
protocols:
  published:
    seeds: 0-9
    temperature: 1
