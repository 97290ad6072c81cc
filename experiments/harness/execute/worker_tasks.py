"""What a worker does: it holds one sample, fits methods on it, and scores their answers."""

import inspect
import json
import re
import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from data_prep.dataset import Dataset
from experiments.harness.config.method import Method
from experiments.harness.config.study import Study, load_study
from experiments.harness.config.trial import Fit, Measurements, Sample, Trial
from experiments.harness.config.user_code import locate
from experiments.harness.errors import UsageError
from experiments.harness.execute.fit_record import FitRecord
from experiments.harness.execute.k_selection import KSelection
from experiments.harness.execute.scoring import DECIMALS, Metric
from experiments.harness.execute.worker import Failure
from experiments.harness.store.answers import Answer
from ksil import metrics
from ksil.errors import one_line

_held: dict[str, Any] = {}


def portable(error: BaseException) -> Exception:
    """An error that the run can unpickle, whatever class the method raised."""
    if isinstance(error, UsageError):
        return UsageError(str(error))
    if isinstance(error, SystemExit):
        return Failure(f"it called sys.exit({error.code!r})")
    return Failure(f"{type(error).__name__}: {one_line(error)}")


def check(method: Method) -> dict[str, str]:
    """Check a method, and give its estimator's own defaults as texts."""
    method.check()
    parameters = inspect.signature(locate(method.estimator, method.folder)).parameters
    return {name: str(parameters[name].default) for name in method.params if name in parameters}


def load(path: str, folder: str | None) -> None:
    locate(path, folder)


def hold(module: Any, trial: Trial, dataset: Dataset) -> None:
    """Keep a trial's sample for the tasks to come. `module` is None if no hook is needed."""
    study = load_study(*module) if module else Study()
    sample = study.perturb(trial, dataset) if trial.perturbation else Sample(dataset.X, dataset.y)
    _held.update(study=study, dataset=dataset, sample=sample, has_hooks=bool(module))


def warm_up(trial: Trial) -> None:
    """Keep imports and compilation out of a method's first timed fit in this process."""
    X = _held["sample"].X
    rows = X[:: max(1, len(X) // 100)].copy()
    with warnings.catch_warnings(), suppress(Exception):  # Some need more rows than these.
        warnings.simplefilter("ignore")
        trial.method.build(rows, 2, trial.seed).fit_predict(rows)


def fit(trial: Trial, k: int | None) -> FitRecord:
    sample = _held["sample"]
    X = np.array(sample.X)  # Trials share the data, and an estimator may write to it.
    if k is None and trial.selector != "own" and trial.method.takes_k:
        model: Any = KSelection(trial, sample.X)
    else:
        model = trial.method.build(X, k, trial.seed)
    _reset_peak_memory()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # Thousands of trials would repeat them.
        began = time.perf_counter()
        labels = model.fit_predict(X)
        seconds = time.perf_counter() - began
    peak_mb = _peak_megabytes()

    labels = _as_numbers(np.asarray(labels), len(X))
    centers = np.asarray(getattr(model, "cluster_centers_", getattr(model, "means_", None)))
    if centers.shape[1:] != X.shape[1:] or centers.dtype.kind not in "fiu":
        centers = metrics.means_of_clusters(sample.X, labels)
    extra = Measurements({}, {})
    if _held["has_hooks"]:
        margins = metrics.margins(sample.X, centers)
        extra = _held["study"].measure(trial, Fit(sample, model, labels, centers, margins))
    columns = {
        "seconds": seconds,
        "n_iter": getattr(model, "n_iter_", None),
        "k": k,
        **extra.columns,
        "clusters_found": len(np.unique(labels[labels != -1])),
    }
    rounded = {key: round(v, DECIMALS) if isinstance(v, float) else v for key, v in columns.items()}
    tables = {name: table.round(DECIMALS) for name, table in extra.tables.items()}
    params = json.dumps(trial.method.arguments(k, trial.seed) | {"start": trial.method.start})
    return FitRecord(Answer(labels, centers), Measurements(rounded, tables), params, peak_mb)


def score(
    wanted: list[Metric], answers: list[Answer], class_counts: list[int | None]
) -> dict[str, list[float]]:
    """Each answer is scored against the labelings with its count of classes, or with any."""
    dataset, sample = _held["dataset"], _held["sample"]
    has_choice = dataset.others and sample.y is dataset.y
    truths = [dataset.labelings(count) if has_choice else [sample.y] for count in class_counts]
    return {metric.name: metric.score(sample, answers, truths) for metric in wanted}


def _as_numbers(labels: np.ndarray, n_rows: int) -> np.ndarray:
    if labels.shape != (n_rows,) or pd.isna(labels).any():
        raise ValueError(f"fit_predict must give {n_rows} labels with no gaps, not {labels.shape}")
    is_whole = labels.dtype.kind in "iub" or (labels.dtype.kind == "f" and not (labels % 1).any())
    return labels.astype(np.int64) if is_whole else np.unique(labels, return_inverse=True)[1]


def _reset_peak_memory() -> None:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak_megabytes() -> float | None:
    """This process's peak memory: since the reset on Linux, and elsewhere since its start."""
    with suppress(OSError, IndexError):
        kibibytes = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
        return round(int(kibibytes) * 1024e-6, 1)
    with suppress(ImportError):
        import resource

        unit = 1e-6 if sys.platform == "darwin" else 1024e-6
        return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit, 1)
    return None
