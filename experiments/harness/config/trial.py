"""One fit of one method on one dataset, and what passes between the runner and a study."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from data_prep.dataset import DatasetSpec
from experiments.harness.config.method import Method
from ksil.support.cache import digest


@dataclass(frozen=True)
class Trial:
    """One fit of one method on one dataset. Vary one with `dataclasses.replace`.

    Parameters
    ----------
    dataset_spec : DatasetSpec
        The dataset's source and steps.
    method : Method
        The estimator and its parameters.
    seed : int
        The estimator's `random_state`, and the seed of a start that the harness draws.
    settings : dict, optional
        What tells this trial from the method's others. Each key becomes a column of `runs.csv`.
    k_offset : int, default=0
        The method is asked for the true number of clusters plus this. A trial with k below 2 is
        left out.
    perturbation : tuple, optional
        All that the study's `perturb` hook depends on. If it is empty, that hook is not called.
    n_classes : int, optional
        Set by the runner where the true k is that of another labeling than the first.
    selector : {"silhouette", "bic", "own"}, optional
        If it is set, the method is not told k. One that takes a k is then tried at several, and
        this score picks one. With "own" it is built without a k, and must find its own.

    Examples
    --------
    >>> from dataclasses import replace
    >>> from experiments import DatasetSpec, Method, Trial
    >>> wine = DatasetSpec("wine", {"kind": "sklearn", "loader": "load_wine"}, ["zscore"])
    >>> trial = Trial(wine, Method("ksil", "ksil.KSil", {}), seed=0)
    >>> replace(trial, k_offset=1, settings={"k_offset": 1}).settings
    {'k_offset': 1}
    """

    dataset_spec: DatasetSpec
    method: Method
    seed: int
    settings: dict[str, Any] = field(default_factory=dict)
    k_offset: int = 0
    perturbation: tuple[Any, ...] = ()
    n_classes: int | None = None
    selector: str | None = None

    @property
    def is_told_k(self) -> bool:
        """Whether the method is given the number of clusters."""
        return self.selector is None


def dataset_key(spec: DatasetSpec) -> str:
    """A hash of all that defines a prepared dataset."""
    # A file's path is left out, so that saved results outlive a move of the config folder.
    source = {key: value for key, value in spec.source.items() if key != "path"}
    sample = [spec.max_rows] if spec.max_rows else []
    frame = ["frame"] if spec.keeps_frame else []
    return digest([spec.name, source, spec.steps, spec.encoder, *sample, *frame])


class Sample(NamedTuple):
    """The rows that a trial clusters. The hook `perturb` returns one.

    Parameters
    ----------
    X : ndarray of shape (n_rows, n_columns)
        The features.
    y : ndarray
        The classes. Where it is shorter than `X`, only the first rows are scored against it.
    frame : DataFrame, optional
        The same rows before any step. A method with `input: dataframe` gets it in the place of `X`.
    n_classes : int, optional
        The true k that methods are told, in the place of the dataset's.
    """

    X: np.ndarray
    y: np.ndarray
    frame: pd.DataFrame | None = None
    n_classes: int | None = None


class Fit(NamedTuple):
    """A finished fit, as the hook `measure` is given it.

    Parameters
    ----------
    sample : Sample
        The rows that were clustered.
    model : estimator
        The fitted estimator.
    labels : ndarray of shape (n_rows,)
        Each row's cluster.
    centers : ndarray of shape (n_clusters, n_columns)
        The estimator's own centres, or else the clusters' means.
    margins : ndarray of shape (n_rows,)
        Each row's margin between its two nearest centres, from 0 to 1.
    """

    sample: Sample
    model: Any
    labels: np.ndarray
    centers: np.ndarray
    margins: np.ndarray


class Measurements(NamedTuple):
    """What the hook `measure` returns, to be saved with its trial.

    Parameters
    ----------
    columns : dict
        Further cells of the trial's row in `runs.csv`, by column.
    tables : dict of DataFrame
        Rows for further CSV files, by name. `Results.table` reads them back.

    Examples
    --------
    >>> from experiments import Measurements
    >>> def measure(trial, fit):
    ...     return Measurements({"lowest_margin": float(fit.margins.min())}, {})
    """

    columns: dict[str, Any]
    tables: dict[str, pd.DataFrame]


class Answer(NamedTuple):
    labels: np.ndarray
    centers: np.ndarray


class FitRecord(NamedTuple):
    """A fit's answer and measurements. `params` are the estimator's arguments, as JSON.

    A cold fit imported or compiled code. Its cost includes that, and a generator that it imported
    had no seed.
    """

    answer: Answer
    measured: Measurements
    params: str
    peak_mb: float | None
    is_cold: bool = False
    files: dict[str, str] = {}  # The hashes of those that it read in its config folder.
