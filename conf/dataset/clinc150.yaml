makers: Larson et al., 2019
cite: [larson2019]
source:
  kind: huggingface
  repository: DeepPavlov/clinc150
  splits: [train, validation, test]
  text: utterance
encoder: {kind: text, whole: false}  # the paper reads the first 256 word pieces
steps: [pca: {dimensions: 50}, l2]
protocols:
  published:
    seeds: 0-24
    temperature: 1
