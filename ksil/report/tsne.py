"""t-SNE for a thousand rows or two, where whole matrices are ten times quicker than a tree.

The affinities are even over each row's nearest neighbours, and a place is a complex number.
"""

import numpy as np
from scipy import sparse

_STEPS, _EARLY_STEPS, _EXAGGERATION = 300, 100, 12
_BLOCK_ROWS = 200


def tsne(links: sparse.csr_matrix, start: np.ndarray) -> np.ndarray:
    """The places of the rows of a neighbour graph, from a `start` of shape (n, 2)."""
    affinities = (links + links.T).tocoo()
    ends, shares = (affinities.row, affinities.col), affinities.data / affinities.data.sum()
    places = (start - start.mean(axis=0)) @ [1, 1j] * (1e-2 / (start.std() or 1))
    velocity = np.zeros_like(places)
    for step in range(_STEPS):
        exaggeration, momentum = (_EXAGGERATION, 0.5) if step < _EARLY_STEPS else (1, 0.8)
        gaps = places[ends[1]] - places[ends[0]]
        pulls = exaggeration * shares / (1 + gaps.real**2 + gaps.imag**2) * gaps
        attraction = np.bincount(ends[0], pulls.real) + 1j * np.bincount(ends[0], pulls.imag)
        force = attraction + _repulsion(places)
        velocity = momentum * velocity + len(places) / exaggeration * force
        places = places + velocity
    return np.column_stack([places.real, places.imag])


def _repulsion(places: np.ndarray) -> np.ndarray:
    x, y, ones = places.real, places.imag, np.ones(len(places))
    left = np.column_stack([x, y, ones, x * x + y * y]).astype(np.float32)
    right = np.array([-2 * x, -2 * y, 1 + x * x + y * y, ones], np.float32)
    total, sums = -float(len(places)), []
    for start in range(0, len(places), _BLOCK_ROWS):
        weights = left[start : start + _BLOCK_ROWS] @ right
        total += float((np.reciprocal(weights, out=weights) @ right[3]).sum())
        sums.append(np.square(weights, out=weights) @ left)
    by_x, by_y, mass, _ = np.concatenate(sums).T
    return (places * mass - (by_x + 1j * by_y)) / total
