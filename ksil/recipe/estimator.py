"""The recipe as a scikit-learn estimator."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from ksil.auto.bulk import Settings
from ksil.auto.consensus import ALL_INGREDIENTS, Ingredients
from ksil.auto.preparation import PREPARERS, Prepared
from ksil.auto.solution import solve
from ksil.columns.encoded import Columns
from ksil.columns.options import KINDS_OF_DATA
from ksil.columns.selection import choose_columns
from ksil.preprocessing.gaps import as_gaps, missing_codes
from ksil.recipe.options import Options
from ksil.tables.table import table_of


class AutoKSil(ClusterMixin, BaseEstimator):
    """What `ksil.cluster` does, as an estimator: prepare the rows, choose k, and cluster them.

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
        DataFrame of the first two kinds, the columns are chosen and encoded as in `ksil.cluster`.
        Of an array, every column is used.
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
        options = Options(k=self.n_clusters, representation=self.representation, seed=seed)
        ingredients = self._ingredients()
        self.columns_: Columns | None = None
        if self.kind in KINDS_OF_DATA and hasattr(X, "columns"):
            validate_data(self, X, skip_check_array=True)
            rows = choose_columns(
                table_of(X), Options(kind=self.kind), finds_codes=ingredients.codes
            )
            # An estimator gives every row a cluster, even one that has no values.
            self.columns_ = replace(rows.columns, keeps_empty_rows=True)
            self._header = rows.table.header
            fitted, preparation = rows.X, rows.columns.preparation
        else:
            fitted, preparation = self._check_rows(X, reset=True), PREPARERS[self.kind](())
            self.codes_ = (
                missing_codes(list(fitted.T)) if self._takes_gaps and ingredients.codes else []
            )
            fitted = as_gaps(fitted, self.codes_)
        settings = Settings(options.representation, options.seed, ingredients=ingredients)
        solution = solve(fitted, preparation, options.k, settings)
        self.preparation_, self.partition_ = solution.preparation, solution.partition
        self.n_clusters_ = len(solution.partition.centers)
        self.representation_ = solution.candidate.name
        has_empty_rows = self.columns_ and len(fitted) < len(X)
        self.labels_ = self.predict(X) if has_empty_rows else solution.labels
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Find the clusters of other rows.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows with the fitted columns: by name in a DataFrame, and else in the same order.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        check_is_fitted(self)
        if self.columns_:
            table = table_of(X)
            if not hasattr(X, "columns"):
                validate_data(self, X, reset=False, skip_check_array=True)
                table = replace(table, header=self._header)
            X = self.columns_.encode(table, Options()).X
        else:
            X = as_gaps(self._check_rows(X, reset=False), self.codes_)
        return self.partition_.assign(Prepared(self.preparation_, X))[0]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._takes_gaps
        return tags

    @property
    def _takes_gaps(self) -> bool:
        return self.kind in PREPARERS and PREPARERS[self.kind](()).is_table

    def _ingredients(self) -> Ingredients:
        return ALL_INGREDIENTS

    def _check_rows(self, X: Any, reset: bool) -> np.ndarray:
        return validate_data(
            self,
            X,
            reset=reset,
            dtype=np.float64 if self._takes_gaps else [np.float64, np.float32],
            ensure_all_finite="allow-nan" if self._takes_gaps else True,
            ensure_min_samples=1 + reset,
        )
