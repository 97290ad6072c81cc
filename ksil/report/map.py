"""The map: where the rows lie in two dimensions, their colours, and a still figure of it."""

import colorsys
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from scipy.spatial import KDTree

from ksil.auto.sampling import Matrix, sample_rows, spread_rows
from ksil.errors import printable
from ksil.support.colors import COLORS, SPARE_COLORS
from ksil.support.plots import panels, styled

_MIN_TSNE_ROWS, _LANDMARKS, _DIMENSIONS = 50, 1200, 50
_PERPLEXITY, _TSNE_STEPS = 15, 350
_COLORS = COLORS + SPARE_COLORS
_APART = 0.16  # In Oklab, where 0.02 can just be seen side by side.
_SPARE, _NEAR_ROWS, _NEAR_CLUSTERS = 12, 8, 3
# Ottosson's Oklab: from linear sRGB to the cones' responses, and from their cube roots on.
_TO_CONES = [[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]]
_TO_LAB = [[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]
_DRAWN_ROWS, _MOST_NUMBERED, _MOST_LISTED = 8000, 40, 24


def lay_out(X: np.ndarray) -> tuple[np.ndarray, str]:
    """The places, and how they were found."""
    from sklearn.decomposition import PCA
    from sklearn.manifold import TSNE
    from sklearn.neighbors import NearestNeighbors

    rng = np.random.default_rng(0)
    if X.shape[1] == 1 or not np.ptp(X, axis=0).any():
        return np.column_stack([X[:, 0], rng.random(len(X))]), "one axis, spread out at random"
    if X.shape[1] == 2:
        return X, "its two axes"
    if len(X) < _MIN_TSNE_ROWS:
        return PCA(2).fit_transform(X), "two principal axes"
    if X.shape[1] > _DIMENSIONS:
        X = PCA(_DIMENSIONS, random_state=0).fit_transform(X)
    # t-SNE is slow, so it places some rows, and each other row joins its nearest few of those.
    rows = sample_rows(len(X), _LANDMARKS)
    tsne = TSNE(perplexity=_PERPLEXITY, max_iter=_TSNE_STEPS, angle=0.8, random_state=0)
    landmarks = tsne.fit_transform(X[rows])
    nearest = landmarks[NearestNeighbors(n_neighbors=3).fit(X[rows]).kneighbors(X)[1]]
    plane = np.median(nearest, axis=1) + rng.normal(0, 0.012 * landmarks.std(), (len(X), 2))
    plane[rows] = landmarks
    return plane, "t-SNE, which keeps neighbours together but not long distances"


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


@styled
def map_figure(prepared: Matrix, labels: np.ndarray, names: list[str]) -> Figure:
    drawn = spread_rows(labels, _DRAWN_ROWS)
    plane, layout = lay_out(prepared[drawn])
    colors, sizes = colors_on(plane, labels[drawn], len(names)), np.bincount(labels)
    figure, (axes,) = panels(1, 1, (8.4, 4.8))
    draw_map(axes, plane, labels[drawn], colors)
    listed = np.flatnonzero(sizes)[:_MOST_LISTED]
    dots = [Line2D([], [], color=colors[i], marker="o", markersize=6, linestyle="") for i in listed]
    names = list(map(printable, names))
    entries = [f"{i}: {textwrap.shorten(names[i], 50) or '…'} ({sizes[i]:,})" for i in listed]
    figure.legend(dots, entries, loc="outside right center")
    rows = f"{len(drawn):,} of {len(labels):,}" if len(drawn) < len(labels) else f"{len(labels):,}"
    axes.set_title(f"{rows} rows, laid out by {layout}", loc="left", fontsize=8)
    return figure


def draw_map(axes: Axes, plane: np.ndarray, labels: np.ndarray, colors: list[str]) -> None:
    size = max(6, min(40, 4000 / len(plane)))
    own = [colors[label] for label in labels]
    axes.scatter(plane[:, 0], plane[:, 1], size, own, alpha=0.7, linewidths=0)
    halo = [withStroke(linewidth=2, foreground="white")]
    for cluster in np.unique(labels)[:_MOST_NUMBERED]:
        x, y = np.median(plane[labels == cluster], axis=0)
        axes.text(x, y, str(cluster), ha="center", va="center", path_effects=halo, in_layout=False)
    axes.set_axis_off()
