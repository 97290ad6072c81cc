makers: Krizhevsky, 2009
cite: [krizhevsky2009]
source:
  kind: cifar10
  url: https://www.cs.toronto.edu/~kriz/cifar-10-binary.tar.gz
  checksum: md5:c32a1d4ab5d03f1284b67883e8d87530
  splits: [test]
encoder: {kind: image, model: facebook/dinov2-small}
steps: [pca: {dimensions: 100}, l2]
