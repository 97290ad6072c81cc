"""Judges a clustering, without labels, by how well it keeps each row's neighbours together."""

import numpy as np

from ksil.kernels.dispatch import nearest_neighbours

NEIGHBOURS = 10


def neighbour_graph(X: np.ndarray) -> np.ndarray:
    """Each row's nearest rows, shape (n, NEIGHBOURS)."""
    return nearest_neighbours(X, min(NEIGHBOURS, len(X) - 1))[1]


def modularity(graph: np.ndarray, labels: np.ndarray) -> float:
    """The share of links that stay inside a cluster, less the share expected by chance."""
    sources, targets = labels.repeat(graph.shape[1]), labels[graph].ravel()
    size = int(labels.max()) + 1
    by_chance = np.bincount(sources, minlength=size) @ np.bincount(targets, minlength=size)
    return float((sources == targets).mean() - by_chance / len(sources) ** 2)
