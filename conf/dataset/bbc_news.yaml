makers: Greene and Cunningham, 2006
cite: [greene2006]
source:
  kind: huggingface
  repository: SetFit/bbc-news
  splits: [train, test]
encoder: {kind: text, whole: false}  # the paper reads the first 256 word pieces
steps: [pca: {dimensions: 50}, l2]
protocols:
  published:
    steps: [pca: {dimensions: 50}]
    seeds: 0-24
    temperature: 1
