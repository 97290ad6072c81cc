"""What a worker does: it holds one sample, fits and times methods on it, and scores them."""

import ctypes
import gc
import json
import re
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numba.core import event

from baselines.k_range import best_k
from data_prep.dataset import Dataset
from experiments.harness import opened_files
from experiments.harness.config import command
from experiments.harness.config.command import CommandError
from experiments.harness.config.method import Method, locate
from experiments.harness.config.study import Study, load_study
from experiments.harness.config.trial import Answer, Fit, FitRecord, Measurements, Sample, Trial
from experiments.harness.errors import UsageError
from experiments.harness.execute.memory import Memory
from experiments.harness.execute.scoring import DECIMALS, Metric, seed_globals
from experiments.harness.execute.workers import Failure
from ksil import metrics
from ksil.errors import one_line
from ksil.metrics import exact_silhouettes
from ksil.search import default_grid
from ksil.support.cache import digest

_MOST_SEARCHED_OBJECTS = 20_000
_BIC_PATIENCE = 3  # Candidates in a row that are no better, after which the search ends.
_SCORED_ROWS = 5000


@dataclass
class Cost:
    """The time and the memory that one fit takes, whatever its process has run before."""

    seconds: float = 0.0
    own_mb: float | None = None  # Only Linux can tell it for Python code.


@contextmanager
def measured() -> Iterator[Cost]:
    """Fills in the block's cost. Where it runs commands, their memory stands for its own."""
    cost = Cost()
    command.usages.clear()
    before = _reset_peak()
    began = time.perf_counter()
    yield cost
    cost.seconds = time.perf_counter() - began - sum(each.overhead for each in command.usages)
    if command.usages:
        cost.own_mb = max(each.peak_mb or 0 for each in command.usages) or None
    elif before and (peak := resident_mb("VmHWM")):
        cost.own_mb = max(peak - before, 0.0)


@contextmanager
def watching_loads() -> Iterator[list[str]]:
    """Lists the modules that the block imported, and numba if it compiled or loaded any code."""
    loaded: list[str] = []
    known = set(sys.modules)
    with event.install_timer("numba:compiler_lock", lambda _: loaded.append("numba")):
        yield loaded
    new = set(sys.modules) - known
    loaded += [name for name in new if name.partition(".")[0] not in sys.stdlib_module_names]


def collect_garbage() -> None:
    """Free what earlier trials have left, which would otherwise make room during the next."""
    gc.collect()
    if len(gc.get_objects()) > _MOST_SEARCHED_OBJECTS:
        gc.freeze()  # These are the libraries' own, and too many to search before each fit.


def resident_mb(field: str = "VmRSS") -> float | None:
    with suppress(OSError, IndexError):
        status = Path("/proc/self/status").read_text()
        return int(re.findall(rf"{field}:\s*(\d+)", status)[0]) * 1024e-6
    return None


def _reset_peak() -> float | None:
    """Count this process's peak from now on, and give its present memory."""
    # The allocator keeps freed memory, and a fit that reused it would seem to need none.
    if trim := _malloc_trim():
        trim(0)
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
        return resident_mb()
    return None


@cache
def _malloc_trim() -> Any:
    return getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def bic(model: Any, X: Any) -> float:
    if not hasattr(model, "bic"):
        raise TypeError("`selector: bic` needs an estimator with a method bic(X)")
    return float(model.bic(X))


class KSelection:
    """Stands in for an estimator that needs a k: tries several, and scores each without classes.

    Silhouettes are measured on `matrix`.
    """

    def __init__(self, trial: Trial, matrix: np.ndarray, memory: Memory) -> None:
        self._trial = trial
        self._matrix = matrix
        self._memory = memory
        self._labelings: dict[int, np.ndarray] = {}

    def fit_predict(self, X: Any) -> np.ndarray:
        if self._trial.selector == "bic":
            return self._labelings[self._lowest_bic(X)]
        return self._labelings[best_k(len(X), partial(self._silhouettes, X))]

    def _fit(self, X: Any, k: int) -> Any:
        model = self._trial.method.build(self._matrix, k, self._trial.seed, self._memory)
        self._labelings[k] = np.asarray(model.fit_predict(X.copy()))
        return model

    def _lowest_bic(self, X: Any) -> int:
        ks, costs = default_grid(len(X)), []
        for k in ks:
            costs.append(bic(self._fit(X, k), X))
            if len(costs) - 1 - np.argmin(costs) >= _BIC_PATIENCE:
                break
        return ks[int(np.argmin(costs))]

    def _silhouettes(self, X: Any, ks: list[int]) -> np.ndarray:
        for k in ks:
            self._fit(X, k)
        rows = np.sort(np.random.default_rng(0).permutation(len(self._matrix))[:_SCORED_ROWS])
        numbered = [np.unique(self._labelings[k][rows], return_inverse=True)[1] for k in ks]
        return exact_silhouettes(self._matrix[rows], numbered).mean(axis=1)


_BARE_MB = resident_mb() or 0.0  # Before any method is loaded.
_held: dict[str, Any] = {}


def portable(error: BaseException) -> Exception:
    """An error that the run can unpickle, whatever class the method raised."""
    if isinstance(error, UsageError):
        return UsageError(str(error))
    if isinstance(error, CommandError):
        return Failure(str(error))
    if isinstance(error, SystemExit):
        return Failure(f"it called sys.exit({error.code!r})")
    return Failure(f"{type(error).__name__}: {one_line(error)}")


def check(method: Method) -> dict[str, str]:
    """Check a method, and give its estimator's own defaults as texts."""
    seed_globals(0)  # A module may draw numbers as it is imported.
    opened_files.watch(method.folder)
    method.check()
    return method.defaults()


def takes_k(method: Method) -> bool:
    return method.takes_k


def load(path: str, folder: str | None) -> None:
    seed_globals(0)
    opened_files.watch(folder)
    locate(path, folder)


def files_read(folder: str) -> dict[str, str]:
    return opened_files.read_in(folder)


def hold(module: Any, trial: Trial, dataset: Dataset) -> None:
    """Keep a trial's sample for the tasks to come. `module` is None if no hook is needed."""
    study = load_study(*module) if module else Study()
    seed_globals(int(digest(trial.perturbation)[:8], 16))
    sample = Sample(dataset.X, dataset.y, dataset.frame)
    if trial.perturbation:
        sample = study.perturb(trial, dataset)
    _held.update(study=study, dataset=dataset, sample=sample, has_hooks=bool(module))


def warm_up(trial: Trial) -> None:
    """Have a method import and compile on a few rows, which spares most a second fit."""
    X = _held["sample"].X
    rows = slice(None, None, max(1, len(X) // 100))
    seed_globals(0)
    with warnings.catch_warnings(), suppress(Exception):  # Some need more rows than these.
        warnings.simplefilter("ignore")
        trial.method.build(X[rows].copy(), 2, trial.seed).fit_predict(_input(trial.method, rows))


def fit(trial: Trial, k: int | None, scope: str, is_final: bool) -> FitRecord:
    """Fits of one `scope` may share work. One that is cold is done again, unless it `is_final`."""
    sample, method = _held["sample"], trial.method
    if k and sample.n_classes:
        k = sample.n_classes + trial.k_offset
    collect_garbage()
    X = _input(method)
    memory = Memory(scope)
    seed_globals(trial.seed)
    with watching_loads() as loaded, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # Thousands of trials would repeat them.
        if k is None and trial.selector != "own" and method.takes_k:
            model: Any = KSelection(trial, sample.X, memory)
        else:
            model = method.build(sample.X, k, trial.seed, memory)
        with measured() as cost:
            labels = model.fit_predict(X)
    is_cold = bool(loaded) and not method.command
    cost.seconds += memory.seconds
    cost.own_mb = None if cost.own_mb is None else max(cost.own_mb, memory.own_mb)
    if is_final or not is_cold:
        memory.share(cost.own_mb or 0.0)

    labels = _as_numbers(np.asarray(labels), len(sample.X))
    centers = np.asarray(getattr(model, "cluster_centers_", getattr(model, "means_", None)))
    are_usable = centers.shape[1:] == sample.X.shape[1:] and centers.dtype.kind in "fiu"
    if not are_usable or _raw_table(method) is not None:  # Scores are taken on the matrix.
        centers = metrics.means_of_clusters(sample.X, labels)
    extra = Measurements({}, {})
    if _held["has_hooks"]:
        margins = metrics.margins(sample.X, centers)
        extra = _held["study"].measure(trial, Fit(sample, model, labels, centers, margins))
    columns = {
        "seconds": cost.seconds,
        "own_mb": cost.own_mb and round(cost.own_mb, 1),
        "n_iter": getattr(model, "n_iter_", None),
        "k": k,
        **extra.columns,
        "clusters_found": len(np.unique(labels[labels != -1])),
    }
    rounded = {key: round(v, DECIMALS) if isinstance(v, float) else v for key, v in columns.items()}
    tables = {name: table.round(DECIMALS) for name, table in extra.tables.items()}
    params = json.dumps(method.arguments(k, trial.seed) | {"start": method.start})
    held_mb = _BARE_MB + sample.X.nbytes * 1e-6
    peak_mb = None if cost.own_mb is None else round(held_mb + cost.own_mb, 1)
    return FitRecord(
        Answer(labels, centers), Measurements(rounded, tables), params, peak_mb, is_cold
    )


def score(
    wanted: list[Metric], answers: list[Answer], class_counts: list[int | None]
) -> dict[str, list[float]]:
    """Each answer is scored against the labelings with its count of classes, or with any."""
    dataset, sample = _held["dataset"], _held["sample"]
    has_choice = dataset.others and sample.y is dataset.y
    truths = [dataset.labelings(count) if has_choice else [sample.y] for count in class_counts]
    return {metric.name: metric.score(sample, answers, truths) for metric in wanted}


def _raw_table(method: Method) -> pd.DataFrame | None:
    """The table before any step, if the method asks for it and the sample has it."""
    return _held["sample"].frame if method.input == "dataframe" else None


def _input(method: Method, rows: slice = slice(None)) -> Any:
    """What a method is given. It is a copy: trials share the data, and a method may write to it."""
    if (table := _raw_table(method)) is not None:
        return table.iloc[rows].reset_index(drop=True).copy()
    X = np.array(_held["sample"].X[rows])
    return pd.DataFrame(X) if method.input == "dataframe" else X


def _as_numbers(labels: np.ndarray, n_rows: int) -> np.ndarray:
    if labels.shape != (n_rows,):
        raise ValueError(f"it must give {n_rows} labels, not an array of shape {labels.shape}")
    if gaps := pd.isna(labels).sum():
        raise ValueError(f"{gaps} of its labels are missing. Give noise the label -1")
    if labels.dtype.kind == "O":  # They may be numbers all the same.
        labels = pd.Series(labels).infer_objects().to_numpy()
    if labels.dtype.kind not in "biufc":  # Names.
        return np.unique(labels, return_inverse=True)[1]
    with np.errstate(invalid="ignore"):
        whole = labels.real.astype(np.int64)
    if labels.dtype.kind in "fc" and (bad := labels[whole != labels]).size:
        raise ValueError(f"its labels must be whole numbers or names, and one is {bad[0]}")
    return whole
