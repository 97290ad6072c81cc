"""Chooses the number of clusters, and says when the data gives no reason to."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_array, check_random_state

from ksil.estimator import KSil
from ksil.metrics import exact_silhouettes

CLEAR_LEAD = 0.05
_SAMPLE_ROWS = 3000
_SPARSE_DIMENSIONS = 100


class KChoice(NamedTuple):
    """`silhouettes` and `references` have one value for each of `candidates`."""

    k: int
    is_clear: bool
    candidates: list[int]
    silhouettes: np.ndarray
    references: np.ndarray

    @property
    def verdict(self) -> str:
        if not self.is_clear:
            return (
                "The data shows no clear k: no candidate beats data without clusters by "
                f"{CLEAR_LEAD}. k = {self.k} has the highest silhouette."
            )
        at_edge = " It is the top of the range, so try a wider one." * (
            self.k == self.candidates[-1]
        )
        return (
            f"k = {self.k} has the highest silhouette of those that beat data without "
            f"clusters.{at_edge}"
        )


def choose_k(
    X: Any,
    candidates: Iterable[int] = range(2, 11),
    *,
    random_state: Any = 0,
    progress: Callable[[list[int]], Iterable[int]] = iter,
) -> KChoice:
    """Fit K-Sil at each k, on a sample of at least 3,000 rows, and compare classical silhouettes.

    Any data gets a positive silhouette once it is cut up. So the same is done to a Gaussian and to
    a uniform box with the data's spread, and a k is clear only if it beats both by 0.05. Sparse
    data is first reduced to 100 dimensions by a truncated SVD.

    >>> from sklearn.datasets import make_blobs
    >>> choice = choose_k(make_blobs(300, 5, centers=4, random_state=0)[0])
    >>> choice.k, choice.is_clear
    (4, True)
    """
    X = check_array(X, accept_sparse="csr", dtype=[np.float64, np.float32], input_name="X")
    wanted = sorted(set(candidates))
    ks = [k for k in wanted if 2 <= k < X.shape[0]]
    if not ks:
        raise ValueError(
            f"No candidate in {wanted} lies between 2 and n_samples - 1 = {X.shape[0] - 1}."
        )
    rng = check_random_state(random_state)
    X = X[np.sort(rng.permutation(X.shape[0])[: max(_SAMPLE_ROWS, 20 * ks[-1])])]
    if sparse.issparse(X):
        from sklearn.decomposition import TruncatedSVD

        X = TruncatedSVD(min(_SPARSE_DIMENSIONS, *X.shape), random_state=rng).fit_transform(X)

    spreads = np.linalg.svd(X - X.mean(axis=0), compute_uv=False) / np.sqrt(len(X))
    shape = (len(X), len(spreads))
    samples = [X, rng.normal(size=shape) * spreads, rng.uniform(-(3**0.5), 3**0.5, shape) * spreads]
    scale = float(spreads[0]) or 1.0  # K-Sil's tol is in the units of X.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model = partial(KSil, n_init=5, select_by="inertia", tol=1e-4 * scale, random_state=rng)
        labelings = [[model(k).fit_predict(sample) for sample in samples] for k in progress(ks)]
    found, *references = (
        np.nan_to_num(exact_silhouettes(sample, labels).mean(axis=1))
        for sample, labels in zip(samples, zip(*labelings, strict=True), strict=True)
    )
    reference = np.max(references, axis=0)
    is_clear = found - reference >= CLEAR_LEAD
    best = np.where(is_clear | ~is_clear.any(), found, -np.inf).argmax()
    return KChoice(ks[best], bool(is_clear.any()), ks, found, reference)
