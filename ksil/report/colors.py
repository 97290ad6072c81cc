"""A colour for each cluster, unlike those of its neighbours on the map."""

import colorsys

import numpy as np
from matplotlib.colors import to_hex, to_rgb
from scipy.spatial import KDTree

from ksil.support.colors import COLORS, SPARE_COLORS

_COLORS = COLORS + SPARE_COLORS
_APART = 0.16  # In Oklab, where 0.02 can just be seen side by side.
_SPARE, _NEAR_ROWS, _NEAR_CLUSTERS = 12, 8, 3
# Ottosson's Oklab: from linear sRGB to the cones' responses, and from their cube roots on.
_TO_CONES = [[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]]
_TO_LAB = [[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]


def color_of(cluster: int) -> str:
    """Past the fixed colours, each hue is a golden angle from the last: none comes twice."""
    if cluster < len(_COLORS):
        return _COLORS[cluster]
    lightness, saturation = (0.36, 0.5, 0.64)[cluster % 3], 0.55 + 0.35 * (cluster * 0.4142 % 1)
    return to_hex(colorsys.hls_to_rgb(cluster * 0.381966 % 1, lightness, saturation))


def in_oklab(colors: list[str]) -> np.ndarray:
    linear = np.array(list(map(to_rgb, colors))) ** 2.2
    return np.cbrt(linear @ np.transpose(_TO_CONES)) @ np.transpose(_TO_LAB)


def colors_on(plane: np.ndarray, labels: np.ndarray, k: int) -> list[str]:
    """Each takes the first free colour that is far enough from its neighbours', or the farthest."""
    pool = list(map(color_of, range(2 * k + _SPARE)))
    places, touches = in_oklab(pool), _neighbours(plane, labels, k)
    taken: list[int] = []
    for cluster in range(k):
        others = places[[taken[other] for other in np.flatnonzero(touches[cluster, :cluster])]]
        gaps = np.linalg.norm(places[:, None] - others, axis=2).min(axis=1, initial=_APART)
        gaps[taken] = -1
        taken.append(int(gaps.argmax()))
    return [pool[place] for place in taken]


def _neighbours(plane: np.ndarray, labels: np.ndarray, k: int) -> np.ndarray:
    touches, present = np.zeros((k, k), bool), np.unique(labels)
    middles = np.array([np.median(plane[labels == cluster], axis=0) for cluster in present])
    for points, own, count in ((plane, labels, _NEAR_ROWS), (middles, present, _NEAR_CLUSTERS)):
        nearest = KDTree(points).query(points, range(1, min(count + 1, len(points)) + 1))[1]
        touches[own[:, None], own[nearest]] = True
    return touches | touches.T
