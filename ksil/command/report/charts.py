"""The page's pictures, as data URLs."""

import base64
import io
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image, ImageOps

from ksil.search import KChoice

# Okabe and Ito's colour-blind-safe set, then Tol's. Numbers on the map tell further clusters apart.
_COLORS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#555555",
    "#999933",
    "#332288",
    "#882255",
    "#44AA99",
    "#DDCC77",
)
_MIN_TSNE_ROWS = 50
_MAX_NAMED = 40


def color_of(cluster: int) -> str:
    return _COLORS[cluster % len(_COLORS)]


def _data_url(buffer: io.BytesIO, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _new_axes(width: float, height: float) -> tuple[Figure, Axes]:
    figure = Figure((width, height), layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _png(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=140)
    return _data_url(buffer, "png")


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
    figure, axes = _new_axes(6.4, 5.2)
    axes.scatter(
        plane[:, 0],
        plane[:, 1],
        s=max(6, min(40, 4000 / len(X))),
        c=list(map(color_of, labels)),
        alpha=0.7,
        linewidths=0,
    )
    for cluster in np.unique(labels)[:_MAX_NAMED]:
        x, y = np.median(plane[labels == cluster], axis=0)
        frame = {
            "boxstyle": "round",
            "facecolor": "white",
            "edgecolor": color_of(cluster),
            "alpha": 0.9,
        }
        axes.text(
            x,
            y,
            names[cluster],
            ha="center",
            va="center",
            fontsize=9,
            bbox=frame,
            parse_math=False,
            in_layout=False,
        )
    axes.set_axis_off()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The page itself shows any script.
        return _png(figure), method


def silhouette_plot(scores: np.ndarray, labels: np.ndarray) -> str:
    figure, axes = _new_axes(4.2, 5.2)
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
    figure, axes = _new_axes(6.4, 2.6)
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
        ImageOps.contain(ImageOps.exif_transpose(image).convert("RGB"), (128, 128)).save(
            buffer, "JPEG"
        )
    return _data_url(buffer, "jpeg")
