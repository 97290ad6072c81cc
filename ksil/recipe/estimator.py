"""The recipe as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from ksil.auto.consensus import Parts
from ksil.preprocessing.steps import PREPARATIONS
from ksil.recipe import fitting
from ksil.recipe.inputs import Source
from ksil.recipe.options import Options


class AutoKSil(ClusterMixin, BaseEstimator):
    """What `ksil.cluster` does once it has a matrix: prepare it, choose k, and cluster it.

    Parameters
    ----------
    n_clusters : int, range or "auto", default="auto"
    representation : {"auto", "as-is", "pca", "umap"}, default="auto"
    kind : {"table", "text", "image", "prepared"}, default="table"
        What X holds: columns of numbers, which may have gaps; embeddings of texts or images; or
        rows that need no preparation.
    random_state : int, RandomState or None, default=0

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        0 is the largest cluster.
    n_clusters_ : int
    representation_ : str
        The one asked for, or what "auto" did: "plain", "pieces", "consensus" or "smoothed".
    """

    def __init__(
        self,
        n_clusters: int | range | str = "auto",
        *,
        representation: str = "auto",
        kind: str = "table",
        random_state: Any = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.representation = representation
        self.kind = kind
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        if self.kind not in (kinds := [*PREPARATIONS, "prepared"]):
            raise ValueError(f"Bad kind: '{self.kind}' is not one of {', '.join(kinds)}.")
        seed = self.random_state
        if seed is None or isinstance(seed, np.random.RandomState):
            seed = check_random_state(seed).randint(2**31 - 1)
        options = Options.of(
            {"k": self.n_clusters, "representation": self.representation, "seed": seed}
        )
        X = self._check_rows(X, reset=True)
        source = Source(self.kind, [], {})
        fitted, placed, _ = fitting.find(
            source, X, options.k, options.representation, options.seed, self._parts()
        )
        self.model_, self.representation_ = fitted.model, fitted.representation
        self.labels_, self.n_clusters_ = placed.labels, len(self.model_.centers)
        return self

    def predict(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return self.model_.assign(self._check_rows(X, reset=False))[0]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.kind == "table"
        return tags

    def _parts(self) -> Parts:
        return Parts()

    def _check_rows(self, X: Any, reset: bool) -> np.ndarray:
        return validate_data(
            self,
            X,
            reset=reset,
            dtype=np.float64 if self.kind == "table" else [np.float64, np.float32],
            ensure_all_finite="allow-nan" if self.kind == "table" else True,
            ensure_min_samples=1 + reset,
        )
