makers: Casanueva et al. (PolyAI), 2020
cite: [casanueva2020]
source:
  kind: huggingface
  repository: PolyAI/banking77
  splits: [train, test]
  revision: refs/convert/parquet
encoder: {kind: text, whole: false}  # the paper reads the first 256 word pieces
steps: [pca: {dimensions: 50}, l2]
protocols:
  published:
    steps: [pca: {dimensions: 20}, l2]
    seeds: 0-9
    temperature: 1
