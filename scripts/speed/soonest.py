"""How soon a whole fit on real embeddings reaches the inertia of faiss's default fit.

Each contestant has a ladder of settings, from quick to thorough. It climbs until a fit is within
0.2% of that inertia, and that fit's time counts. A peer gives up once it has spent longer on one
fit than the fastest peer needed.
"""

import importlib.util
import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import ksil
from experiments.display.figures import MARKERS, legend
from experiments.display.summary import number
from experiments.display.table import Table
from ksil.core.points import LocalPoints
from ksil.support.colors import COLORS
from ksil.support.plots import panels, styled
from ksil.support.terminal import say
from scripts.speed import peers
from scripts.speed.cases import blended, embeddings
from scripts.speed.measuring import extra_megabytes, interleaved, timed

Fit = Callable[[np.ndarray, int], np.ndarray]  # From the rows and k to centres.

_KS, _KS_OF_BLENDED = (64, 100, 512, 1500, 4096), (100, 512, 4096)
_RECIPE_K = 1500
_WITHIN = 1.002
_OURS = "K-Sil"
_REPEATED_SECONDS = 4  # A quicker fit is timed three times.


class Rung(NamedTuple):
    seconds: float
    inertia: float  # Over that of faiss's default fit.


class Race(NamedTuple):
    n_rows: int
    k: int
    ladders: dict[str, list[Rung]]
    faiss_seconds: float
    usual: Rung  # Of the setting that the manual recommends.
    usual_megabytes: float


def _ksil(X: np.ndarray, k: int, **settings: Any) -> np.ndarray:
    return ksil.KSil(k, random_state=0, **settings).fit(X).cluster_centers_


def _faiss(X: np.ndarray, k: int, **settings: int) -> np.ndarray:
    import faiss

    model = faiss.Kmeans(X.shape[1], k, min_points_per_centroid=1, **settings)
    model.train(X)
    return np.asarray(model.centroids)


def _superkmeans(X: np.ndarray, k: int, **settings: Any) -> np.ndarray:
    from superkmeans import SuperKMeans

    # As faiss does, it takes 256 rows a centre at most.
    model = SuperKMeans(k, X.shape[1], sampling_fraction=1.0, early_termination=False, **settings)
    return np.asarray(model.train(X))


def _estimator(make: Callable[..., Any], X: np.ndarray, k: int, steps: int) -> np.ndarray:
    model = make(k, init="random", n_init=1, max_iter=steps, random_state=0)
    return np.asarray(model.fit(X).cluster_centers_)


_USUAL = partial(_ksil, init="hierarchical", min_gain=1e-3)


def _ladders() -> dict[str, list[Fit]]:
    gains, steps = (1e-1, 1e-2, 3e-3, 1e-3, 3e-4), (2, 3, 4, 6, 9, 13, 19, 28)
    found: dict[str, list[Fit]] = {_OURS: [partial(_USUAL, min_gain=gain) for gain in gains]}
    found[_OURS].append(partial(_USUAL, init="swap"))
    if importlib.util.find_spec("superkmeans"):
        found["superkmeans"] = [partial(_superkmeans, hierarchical=False, iters=n) for n in steps]
        found["superkmeans, hierarchical"] = [
            partial(_superkmeans, hierarchical=True, iters_refinement=n) for n in (0, 1, *steps)
        ]
    found["faiss"] = [partial(_faiss, niter=n) for n in steps[:-1]]
    if make := peers.estimators().get("intelex"):
        found["intelex"] = [partial(_estimator, make, steps=n) for n in steps]
    return found


def _soonest(rungs: list[Rung]) -> float:
    return min((rung.seconds for rung in rungs if rung.inertia <= _WITHIN), default=math.inf)


def _race(X: np.ndarray, k: int) -> Race:
    say(f"{len(X):,} rows, k = {k:,}")

    def measured(fit: Fit, unit: float) -> Rung:
        seconds, centers = timed(partial(fit, X, k))
        if seconds < _REPEATED_SECONDS:
            seconds = float(np.median([seconds, *(timed(partial(fit, X, k))[0] for _ in range(2))]))
        return Rung(seconds, LocalPoints(X).assign(centers).inertia / unit)

    faiss_seconds, target = measured(_faiss, 1)
    ladders: dict[str, list[Rung]] = {}
    fastest = faiss_seconds
    for name, ladder in _ladders().items():
        ladders[name] = rungs = []
        for fit in ladder:
            rungs.append(measured(fit, target))
            if rungs[-1].inertia <= _WITHIN or rungs[-1].seconds > fastest:
                break
        fastest = fastest if name == _OURS else min(fastest, _soonest(rungs))
    ladders["faiss"].append(Rung(faiss_seconds, 1.0))
    usual = measured(_USUAL, target)
    return Race(len(X), k, ladders, faiss_seconds, usual, extra_megabytes(partial(_USUAL, X, k)))


def tables(plot: Path | None) -> Iterator[Table]:
    if not importlib.util.find_spec("faiss") or not len(X := embeddings()):
        return
    _USUAL(X, _RECIPE_K)  # Compiles.
    races, more = [_race(X, k) for k in _KS], blended(X)
    races += [_race(more, k) for k in _KS_OF_BLENDED]
    yield _table(races, X.nbytes / len(X))
    yield _recipe(X)
    if plot:
        _draw(races, plot)


def _table(races: list[Race], row_bytes: float) -> Table:
    rows = []
    for race in races:
        times = {name: _soonest(rungs) for name, rungs in race.ladders.items()}
        peer = min(list(times)[1:], key=times.__getitem__)
        rows.append(
            [
                f"{race.n_rows:,}, {race.k:,}",
                number(times[_OURS], 2) if times[_OURS] < math.inf else "not reached",
                f"{times[peer]:.2f}, {peer}",
                number(times[peer] / times[_OURS], 1),
                number(race.faiss_seconds, 1),
                f"{race.usual.seconds:.2f} ({race.usual.inertia:.3f})",
                f"{race.usual_megabytes:.0f} of {race.n_rows * row_bytes / 1e6:.0f}",
            ]
        )
    header = ["Rows, k", _OURS, "Fastest peer", "Speed-up", "faiss's default"]
    header += ["min_gain=1e-3 (inertia)", "Its extra MB, of X's"]
    return Table("Seconds to reach faiss's inertia", header, rows)


def _recipe(X: np.ndarray) -> Table:
    works: dict[str, Any] = {
        f"ksil.cluster, k = {_RECIPE_K:,}": partial(ksil.cluster, X, _RECIPE_K),
        f"faiss, k = {_RECIPE_K:,}": partial(_faiss, X, _RECIPE_K),
        "ksil.cluster, no k": partial(ksil.cluster, X),
    }
    ksil.cluster(X[::8])  # Compiles.
    row = [number(seconds, 1) for seconds, _ in interleaved(works, 3).values()]
    return Table(f"Seconds of the recipe on {len(X):,} embeddings", list(works), [row], n_keys=0)


@styled
def _draw(races: list[Race], path: Path) -> None:
    shown = [race for race in races if race.k in _KS_OF_BLENDED]
    figure, grid = panels(len(shown), len(_KS_OF_BLENDED), (2.7, 2.1), sharey=True)
    for axes, race in zip(grid, shown, strict=True):
        axes.axhline(_WITHIN, color="0.6", linestyle=":", label="Within 0.2% of faiss")
        for (name, rungs), color, marker in zip(
            race.ladders.items(), COLORS, MARKERS, strict=False
        ):
            axes.plot(*zip(*sorted(rungs), strict=True), color=color, marker=marker, label=name)
        axes.set(
            title=f"{race.n_rows:,} rows, k = {race.k:,}", xlabel="Seconds", ylim=(0.985, 1.03)
        )
        axes.set_xlim(0, 1.05 * race.faiss_seconds)
    figure.supylabel("Inertia, over that of faiss's default", fontsize="medium")
    legend(figure)
    figure.savefig(path, dpi=130)
