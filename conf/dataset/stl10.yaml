makers: Coates, Lee and Ng, 2011
cite: [coates2011]
source:
  kind: stl10
  url: http://ai.stanford.edu/~acoates/stl10/stl10_binary.tar.gz
  checksum: md5:91f7769df0f17e558f3565bffb0c7dfb
encoder: {kind: image}
steps: [pca: {dimensions: 100}, l2]
protocols:
  published:
    steps: [l2, pca: {dimensions: 100}, l2]
    seeds: 0-9
    temperature: 1
