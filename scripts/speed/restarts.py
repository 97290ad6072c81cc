"""One search beside ten restarts."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from sklearn.metrics import adjusted_rand_score

from baselines import RestartedKMeans
from experiments.display.summary import mark_best
from experiments.display.table import Table
from ksil import KSil
from scripts.speed import peers
from scripts.speed.cases import Case
from scripts.speed.measuring import geometric_mean, timed

_SEEDS = range(5)
_OURS, _RIVAL = "K-Sil, swap", "KMeans ×10"


def search_or_restarts(title: str, cases: Iterable[Case]) -> Table:
    found = peers.estimators()
    makers = {
        _OURS: partial(KSil, init="swap"),
        "Lloyd, swap": partial(RestartedKMeans, init="swap", n_init=1),
        _RIVAL: partial(found["Lloyd"], n_init=10),
    }
    if "intelex" in found:
        makers["intelex ×10"] = partial(found["intelex"], n_init=10)
    rows, scores, times = [], [], []
    for case in cases:
        makers[_OURS](case.k).fit(case.X)  # Compiles.
        runs = np.empty((len(_SEEDS), len(makers), 2))
        for seed in _SEEDS:
            for column, make in enumerate(makers.values()):
                seconds, model = timed(partial(make(case.k, random_state=seed).fit, case.X))
                runs[seed, column] = adjusted_rand_score(case.y, model.labels_), 1e3 * seconds
        scores.append(runs[..., 0].mean(axis=0))
        times.append(np.median(runs[..., 1], axis=0))
        rows.append([case.name, *_cells(scores[-1], times[-1])])
    if not rows:
        return Table(f"Search or restarts: {title}", ["Dataset"], [], "No dataset is in reach.")
    typical = np.array([geometric_mean(list(column)) for column in np.transpose(times)])
    rows.append(["Mean", *_cells(np.mean(scores, axis=0), typical)])
    speedups = zip(list(makers)[2:], typical[2:] / typical[0], strict=True)
    note = (
        f"Mean ARI and median milliseconds over {len(_SEEDS)} seeds. The times' mean is geometric. "
        f"Speed-up: {', '.join(f'{ratio:.1f} over {name}' for name, ratio in speedups)}."
    )
    return Table(
        f"ARI (milliseconds) of search or restarts: {title}", ["Dataset", *makers], rows, note
    )


def _cells(scores: np.ndarray, times: np.ndarray) -> list[str]:
    marked = mark_best(list(scores), lowest=False, decimals=3)
    return [f"{score} ({time:.1f})" for score, time in zip(marked, times, strict=True)]
