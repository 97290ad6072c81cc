"""Means of groups of rows, which stand in for those rows in a model. A model may hold no row."""

from collections.abc import Callable

import numpy as np

Groups = list[np.ndarray]
_CLEAR_RATIO = 0.5  # Of a row's distances from its own piece's means and from any other's.
_LEAST_IN_A_PIECE, _LEAST_IN_A_LAYOUT = 5, 3  # Different rows in a group.


def of_pieces(rows: np.ndarray, pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Few means, and their pieces, such that each row's nearest is clearly of its own piece."""
    from scipy.spatial import KDTree

    def is_coarse(groups: Groups) -> list[bool]:
        means, own = _means(rows, groups), pieces[[group[0] for group in groups]]
        is_unclear = np.zeros(len(rows), bool)
        for piece in np.unique(pieces):
            near, far = (
                KDTree(means[chosen]).query(rows[pieces == piece])[0] if chosen.any() else np.inf
                for chosen in (own == piece, own != piece)
            )
            is_unclear[pieces == piece] = near > _CLEAR_RATIO * far
        return [bool(is_unclear[group].any()) for group in groups]

    groups = [np.flatnonzero(pieces == piece) for piece in np.unique(pieces)]
    groups = _halved(rows, groups, is_coarse, _LEAST_IN_A_PIECE)
    return _means(rows, groups), pieces[[group[0] for group in groups]]


def of_layout(rows: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The means of small groups that lie together in a layout, and the means of their places."""
    distinct = np.unique(rows, axis=0, return_index=True)[1]
    groups = _halved(places, [distinct], lambda each: [True] * len(each), _LEAST_IN_A_LAYOUT)
    return _means(rows, groups), _means(places, groups)


def _means(X: np.ndarray, groups: Groups) -> np.ndarray:
    return np.array([X[group].mean(axis=0) for group in groups])


def _halved(
    X: np.ndarray, groups: Groups, is_coarse: Callable[[Groups], list[bool]], least: int
) -> Groups:
    """Cuts the groups across their longest axes, until none that is coarse can be cut."""
    while True:
        finer = []
        for group, needs_cut in zip(groups, is_coarse(groups), strict=True):
            can_cut = needs_cut and len(group) >= 2 * least
            finer += _halves(X, group, least) if can_cut else [group]
        if len(finer) == len(groups):
            return groups
        groups = finer


def _halves(X: np.ndarray, group: np.ndarray, least: int) -> Groups:
    """The cut is that of 2-means along the axis, so it goes through a gap if there is one."""
    offsets = X[group] - X[group].mean(axis=0)
    along = offsets @ np.linalg.svd(offsets, full_matrices=False)[2][0]
    order, sizes = np.argsort(along, kind="stable"), np.arange(least, len(group) - least + 1)
    gains = np.cumsum(along[order])[sizes - 1] ** 2 / (sizes * (len(group) - sizes))
    return np.split(group[order], [sizes[gains.argmax()]])
