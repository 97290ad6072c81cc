"""The benchmark's tables."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from sklearn.cluster import KMeans

from experiments.display.summary import mark_best, number
from experiments.display.table import Table
from ksil import KSil
from scripts.speed import peers
from scripts.speed.cases import Case, synthetic
from scripts.speed.measuring import extra_megabytes, gemm_gflops, geometric_mean, interleaved, timed

_SEEDS = range(10)


def _rounds(case: Case) -> int:
    return 3 if case.X.size * case.k > 5e8 else 9


def fixed_iterations(
    title: str, cases: Iterable[Case], fits: dict[str, peers.Fit]
) -> Iterator[Table]:
    """A table of times, and then one of memory."""
    rows, memory, speedups, leads, early = [], [], [], [], []
    for case in cases:
        works: dict[str, Any] = {
            name: partial(fit, case.X, case.start) for name, fit in fits.items()
        }
        works["K-Sil"]()  # Compiles.
        sizes = [case.X.size * case.X.dtype.itemsize / 1e6, *map(extra_megabytes, works.values())]
        memory.append([case.name, *(number(size, 0) for size in sizes)])
        results = interleaved(works, _rounds(case))
        each = {name: 1e3 * seconds / n_iter for name, (seconds, n_iter) in results.items()}
        short = {name: n for name, (_, n) in results.items() if n < peers.ITERATIONS}
        early += [f"{name} on {case.name} ({n})" for name, n in short.items()]
        speedups.append(each["Lloyd"] / each["K-Sil"])
        leads.append(min(each[name] for name in each if name != "K-Sil") / each["K-Sil"])
        gflops = 2e-6 * case.X.size * case.k / each["K-Sil"]
        times = mark_best(list(each.values()), lowest=True, decimals=2)
        rate = f"{gflops:.0f} / {gemm_gflops(case.X.dtype):.0f}"
        rows.append([case.name, *times, f"{leads[-1]:.2f}", rate])
    if rows:
        note = (
            f"Geometric mean of the speed-up: {geometric_mean(leads):.2f} over the fastest peer, "
            f"and {geometric_mean(speedups):.2f} over Lloyd."
        )
        note += f" Stopped early: {'; '.join(early)}." if early else ""
        header = ["Data (n, d, k)", *fits, "Speed-up", "GFLOP/s / GEMM"]
        yield Table(f"Milliseconds an iteration: {title}", header, rows, note)
        yield Table(f"Peak extra megabytes: {title}", ["Data (n, d, k)", "X itself", *fits], memory)


def _iterations_under_kmeans_rule(case: Case, seed: int) -> int:
    """When K-Sil's squared shifts first sum to at most 1e-4 of the data's mean variance."""
    model = KSil(case.k, record_history=True, random_state=seed).fit(case.X)
    path = np.array([step.centers for step in model.history_] + [model.cluster_centers_])
    is_still = (np.diff(path, axis=0) ** 2).sum(axis=(1, 2)) <= 1e-4 * case.X.var(axis=0).mean()
    return int(is_still.argmax()) + 1 if is_still.any() else model.n_iter_


def to_convergence(cases: list[Case]) -> Table:
    rows, ratios = [], []
    for case in cases:
        found: dict[str, list[tuple[float, int]]] = {}
        for seed in _SEEDS:
            models = {
                name: make(case.k, random_state=seed) for name, make in peers.estimators().items()
            }
            limit = _iterations_under_kmeans_rule(case, seed)
            models["K-Sil, KMeans's rule"] = KSil(case.k, max_iter=limit, tol=0, random_state=seed)
            for name, model in models.items():
                found.setdefault(name, []).append(
                    (timed(partial(model.fit, case.X))[0], model.n_iter_)
                )
        means = {name: np.mean(values, axis=0) for name, values in found.items()}
        fastest = min(seconds for name, (seconds, _) in means.items() if "K-Sil" not in name)
        ratios.append([fastest / means[name][0] for name in ("K-Sil", "K-Sil, KMeans's rule")])
        cells = [f"{1e3 * seconds:.1f} ({n_iter:.0f})" for seconds, n_iter in means.values()]
        rows.append([case.name, *cells])
    default, one_rule = map(geometric_mean, zip(*ratios, strict=True))  # type: ignore[arg-type]
    note = (
        f"Default settings, one k-means++ start, means over {len(_SEEDS)} seeds. Geometric "
        f"mean of the speed-up over the fastest peer: {default:.2f}, and {one_rule:.2f} under one "
        "stopping rule."
    )
    return Table("Milliseconds (iterations) to convergence", ["Dataset", *means], rows, note)


def scaling() -> Table:
    rows, previous = [], None
    fits = peers.contestants(np.float32)
    for case in synthetic("blobs", np.float32, [(n, 16, 8) for n in (10**5, 10**6, 10**7)]):
        works: dict[str, Any] = {
            name: partial(fits[name], case.X, case.start) for name in ("K-Sil", "Lloyd")
        }
        each = [
            1e3 * seconds / n_iter for seconds, n_iter in interleaved(works, _rounds(case)).values()
        ]
        models = [make(case.k, init=case.start, max_iter=1).fit(case.X) for make in (KSil, KMeans)]
        predicting = interleaved(
            {str(i): partial(m.predict, case.X) for i, m in enumerate(models)}, 5
        )
        growth = [
            number(now / before, 1)
            for now, before in zip(each, previous or [np.nan] * 2, strict=True)
        ]
        predicted = [number(1e3 * seconds, 1) for seconds, _ in predicting.values()]
        rows.append([case.name, *(number(value, 2) for value in each), *growth, *predicted])
        previous = each
    header = ["Data (n, d, k)", "K-Sil", "Lloyd", "K-Sil growth", "Lloyd growth"]
    note = "Milliseconds an iteration, and for `predict`, in float32."
    return Table("Ten times the rows", [*header, "K-Sil predict", "KMeans predict"], rows, note)
