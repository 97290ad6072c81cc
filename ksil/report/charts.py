"""The page's pictures, as data URLs."""

import io
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image, ImageOps

from ksil.display.colors import COLORS, SPARE_COLORS
from ksil.display.pages import data_url
from ksil.display.plots import panels
from ksil.preprocessing.pictures import as_rgb
from ksil.search import KChoice

_COLORS = COLORS + SPARE_COLORS  # Numbers on the map tell further clusters apart.
_MIN_TSNE_ROWS = 50
_MAX_NAMED = 40


def color_of(cluster: int) -> str:
    return _COLORS[cluster % len(_COLORS)]


def _png(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=140)
    return data_url(buffer.getvalue())


def _plane(X: np.ndarray) -> tuple[np.ndarray, str]:
    from sklearn.decomposition import PCA
    from sklearn.manifold import TSNE

    if X.shape[1] == 1 or not np.ptp(X, axis=0).any():
        return np.column_stack(
            [X[:, 0], np.random.default_rng(0).random(len(X))]
        ), "one axis, spread out at random"
    if X.shape[1] == 2:
        return X, "its two axes"
    if len(X) < _MIN_TSNE_ROWS:
        return PCA(2).fit_transform(X), "two principal axes"
    plane = TSNE(max_iter=500, random_state=0).fit_transform(X)
    return plane, "t-SNE, which keeps neighbours together but not long distances"


def cluster_map(X: np.ndarray, labels: np.ndarray, names: dict[int, str]) -> tuple[str, str]:
    """The picture, and how the rows were laid out."""
    plane, method = _plane(X)
    figure, (axes,) = panels(1, 1, (6.4, 4.8))
    size, colors = max(6, min(40, 4000 / len(X))), list(map(color_of, labels))
    axes.scatter(plane[:, 0], plane[:, 1], size, colors, alpha=0.7, linewidths=0)
    for cluster in np.unique(labels)[:_MAX_NAMED]:
        x, y = np.median(plane[labels == cluster], axis=0)
        frame = {"boxstyle": "round", "fc": "white", "ec": color_of(cluster), "alpha": 0.9}
        axes.text(x, y, names[cluster], ha="center", va="center", bbox=frame, in_layout=False)
    axes.set_axis_off()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The page itself shows any script.
        return _png(figure), method


def silhouette_plot(scores: np.ndarray, labels: np.ndarray) -> str:
    figure, (axes,) = panels(1, 1, (5, 5.8))
    top, middles = 0.0, {}
    for cluster in np.unique(labels):
        values = np.sort(scores[labels == cluster])[::-1]
        rows = top + np.arange(len(values) + 1)
        axes.fill_betweenx(
            rows, 0, np.r_[values, values[-1]], step="post", color=color_of(cluster), linewidth=0
        )
        middles[cluster], top = rows.mean(), rows[-1] + 0.01 * len(scores)
    axes.axvline(scores.mean(), color="black", linestyle="--", linewidth=0.8)
    shown = list(middles)[:: 1 + len(middles) // 25]
    axes.set_yticks([middles[cluster] for cluster in shown], list(map(str, shown)))
    axes.set(xlabel="Classical silhouette", ylabel="Cluster", ylim=(top, 0))
    return _png(figure)


def k_curve(choice: KChoice) -> str:
    figure, (axes,) = panels(1, 1, (5.4, 1.9))
    axes.plot(choice.candidates, choice.silhouettes, "o-", color=_COLORS[0], label="This data")
    axes.plot(
        choice.candidates, choice.references, "s--", color="grey", label="Data without clusters"
    )
    axes.axvline(choice.k, color="black", linestyle=":", linewidth=0.8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="k", ylabel="Classical silhouette")
    axes.legend(frameon=False)
    return _png(figure)


def thumbnail(path: Path) -> str:
    buffer = io.BytesIO()
    with Image.open(path) as image:
        ImageOps.contain(as_rgb(image), (128, 128)).save(buffer, "JPEG")
    return data_url(buffer.getvalue(), "jpeg")
