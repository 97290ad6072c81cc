# CIFAR-10's pictures under stl10's whole protocol. Its scores are not comparable with the paper's.
makers: Krizhevsky, 2009
cite: [krizhevsky2009]
source:
  kind: cifar10
  url: https://www.cs.toronto.edu/~kriz/cifar-10-binary.tar.gz
  checksum: md5:c32a1d4ab5d03f1284b67883e8d87530
  splits: [test]
  copy: cifar10
max_rows: 1000
encoder: {kind: image}
steps: [pca: {dimensions: 100}, l2]
protocols:
  published:
    steps: [l2, pca: {dimensions: 100}, l2]
    seeds: 0-9
    temperature: 1
