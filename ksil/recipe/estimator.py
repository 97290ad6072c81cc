"""The recipe as a scikit-learn estimator."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from ksil.auto.consensus import Parts
from ksil.auto.preparation import PREPARERS
from ksil.auto.settings import checked, parse_k, parse_representation, parse_whole
from ksil.auto.solution import solve
from ksil.explain.training_summary import summarise

if TYPE_CHECKING:
    from ksil.recipe.source import Source


class AutoKSil(ClusterMixin, BaseEstimator):
    """What `ksil.cluster` does once it has a matrix: prepare it, choose k, and cluster it.

    Parameters
    ----------
    n_clusters : int, range or "auto", default="auto"
        A count, a range to search, or "auto" for an open search.
    representation : {"auto", "as-is", "pca", "umap"}, default="auto"
        "auto" picks a way that suits the data. The others run plain K-Sil on the prepared rows,
        on their principal components, or after UMAP.
    kind : {"table", "embedding", "text", "image", "prepared"}, default="table"
        What X holds: a table, which may have gaps; vectors of which only the direction counts;
        the encoders' embeddings of texts or images; or rows that need no preparation. Of a
        DataFrame that has more than numbers, the columns are chosen and encoded as in
        `ksil.cluster`. Otherwise every column is used.
    random_state : int, RandomState or None, default=0
        The same number gives the same clusters.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        0 is the largest cluster.
    n_clusters_ : int
    representation_ : str
        The one asked for, or what "auto" did: "plain", "pieces", "consensus" or "smoothed".

    Examples
    --------
    >>> from sklearn.datasets import make_blobs
    >>> from ksil import AutoKSil
    >>> X, _ = make_blobs(300, 5, centers=4, random_state=0)
    >>> AutoKSil().fit(X).n_clusters_
    4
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
        """Prepare the rows, choose k if need be, and cluster them.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows. A table's may have NaN for gaps.
        y : None
            Not used.

        Returns
        -------
        AutoKSil
            This estimator, fitted.
        """
        if self.kind not in PREPARERS:
            raise ValueError(f"Bad kind: '{self.kind}' is not one of {', '.join(PREPARERS)}.")
        seed = self.random_state
        if seed is None or isinstance(seed, np.random.RandomState):
            seed = check_random_state(seed).randint(2**31 - 1)
        k = checked("k", parse_k, self.n_clusters, "auto")
        way = checked("representation", parse_representation, self.representation, "auto")
        seed = checked("seed", parse_whole, seed, 0)
        self.source_: Source | None = None
        if self.kind == "table" and _has_more_than_numbers(X):
            from ksil.recipe.frame_columns import fit_columns  # Late, as it loads pandas.

            validate_data(self, X, skip_check_array=True)
            self.source_, X = fit_columns(X)
            preparation = self.source_.preparation
            has_values = ~np.isnan(X).all(axis=1)
        else:
            X = self._check_rows(X, reset=True)
            preparation = PREPARERS[self.kind](())
            has_values = np.ones(len(X), bool)
        fitted_rows = X if has_values.all() else X[has_values]
        solution = solve(fitted_rows, preparation, k, way, seed, self._parts())
        self.training_summary_, _ = summarise(solution, fitted_rows, preparation, seed)
        self.partition_, self.representation_ = solution.partition, solution.candidate.name
        self.labels_ = solution.labels if has_values.all() else self.partition_.assign(X)[0]
        self.n_clusters_ = len(solution.partition.centers)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Find the clusters of other rows.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows with the fitted columns, in the same order.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        check_is_fitted(self)
        if source := getattr(self, "source_", None):
            from ksil.recipe.frame_columns import encode_columns

            return self.partition_.assign(encode_columns(X, source))[0]
        return self.partition_.assign(self._check_rows(X, reset=False))[0]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._takes_gaps
        return tags

    @property
    def _takes_gaps(self) -> bool:
        return self.kind in PREPARERS and PREPARERS[self.kind](()).takes_gaps

    def _parts(self) -> Parts:
        return Parts()

    def _check_rows(self, X: Any, reset: bool) -> np.ndarray:
        return validate_data(
            self,
            X,
            reset=reset,
            dtype=np.float64 if self._takes_gaps else [np.float64, np.float32],
            ensure_all_finite="allow-nan" if self._takes_gaps else True,
            ensure_min_samples=1 + reset,
        )


def _has_more_than_numbers(X: Any) -> bool:
    if not hasattr(X, "columns"):
        return False
    import pandas as pd

    dtypes = (X if isinstance(X, pd.DataFrame) else X.to_pandas()).dtypes
    return not all(map(pd.api.types.is_numeric_dtype, dtypes))
