"""The two usual methods for tables that mix numbers and categories."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import kmeans_plusplus
from sklearn.preprocessing import OneHotEncoder, minmax_scale, scale
from sklearn.utils import check_random_state

from baselines.medoids import pam


class KPrototypes(ClusterMixin, BaseEstimator):
    """The kmodes package's k-prototypes on z-scores, or its k-modes if there are only categories.

    Ordered categories count as numbers. A gap takes its column's mean, or is a category of its own.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters.
    gamma : float, default=0.5
        What a mismatch of categories adds to the squared distance. This is Huang's rule.
    n_init : int, default=10
        The number of starts. Those of k-prototypes are drawn by k-means++.
    random_state : int, RandomState or None, default=None
        The seed of the starts.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        Each row's cluster.

    Examples
    --------
    >>> from baselines import KPrototypes
    >>> KPrototypes(3).get_params()["gamma"]
    0.5
    """

    def __init__(
        self, n_clusters: int = 8, *, gamma: float = 0.5, n_init: int = 10, random_state: Any = None
    ) -> None:
        self.n_clusters = n_clusters
        self.gamma = gamma
        self.n_init = n_init
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the prototypes.

        Parameters
        ----------
        X : DataFrame
            The rows. A column of unordered categories has a categorical or a text type.
        y : None
            Not used.
        """
        from kmodes import kmodes, kprototypes

        numbers, codes = _numbers_and_codes(X)
        rng = check_random_state(self.random_state)
        if not numbers.size:
            # Cao's start, the default, draws nothing and so would be tried only once.
            modes = kmodes.KModes(
                self.n_clusters, init="Huang", n_init=self.n_init, random_state=rng
            )
            self.labels_ = modes.fit(codes).predict(codes).astype(np.intp)
            return self
        codes = codes if codes.size else np.zeros((len(numbers), 1))  # It insists on one.
        numbers = scale(numbers)
        table, categorical = np.hstack([codes, numbers]), list(range(codes.shape[1]))
        levels = OneHotEncoder(sparse_output=False).fit_transform(codes)
        points = np.hstack([numbers, levels * np.sqrt(self.gamma / 2)])

        def run() -> Any:
            # Its own start is Gaussian noise, which with many clusters leaves some empty.
            rows = kmeans_plusplus(points, self.n_clusters, random_state=rng)[1]
            start = [numbers[rows], codes[rows]]
            return kprototypes.KPrototypes(
                self.n_clusters, gamma=self.gamma, init=start, n_init=1, random_state=rng
            ).fit(table, categorical=categorical)

        best = min((run() for _ in range(self.n_init)), key=lambda model: model.cost_)
        self.labels_ = best.predict(table, categorical=categorical).astype(np.intp)
        return self


class GowerPAM(ClusterMixin, BaseEstimator):
    """k-medoids by FasterPAM, on the gower package's distances.

    Ordered categories count as numbers. A gap takes its column's mean, or is a category of its own.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters.
    category_weight : float, default=1
        The weight of a column of categories, where one of numbers has 1.
    random_state : int, RandomState or None, default=None
        The seed of the start.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        Each row's cluster.

    Examples
    --------
    >>> from baselines import GowerPAM
    >>> GowerPAM(3).get_params()["category_weight"]
    1.0
    """

    def __init__(
        self, n_clusters: int = 8, *, category_weight: float = 1.0, random_state: Any = None
    ) -> None:
        self.n_clusters = n_clusters
        self.category_weight = category_weight
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the medoids.

        Parameters
        ----------
        X : DataFrame
            The rows. A column of unordered categories has a categorical or a text type.
        y : None
            Not used.
        """
        from gower import gower_matrix

        numbers, codes = _numbers_and_codes(X)
        # The package divides by a column's largest value, and so would drop one that ends at 0.
        rows = np.hstack([codes, minmax_scale(numbers) if numbers.size else numbers])
        is_category = np.arange(rows.shape[1]) < codes.shape[1]
        weights = np.where(is_category, self.category_weight, 1.0)
        distances = gower_matrix(rows, weight=weights, cat_features=is_category)
        self.labels_ = pam(distances, self.n_clusters, self.random_state).labels.astype(np.intp)
        return self


def _numbers_and_codes(X: Any) -> tuple[np.ndarray, np.ndarray]:
    """The columns that vary, without gaps: those that have an order, and those that have none."""
    frame = pd.DataFrame(X)
    numbers, codes = [], []
    for _, column in frame.items():
        if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered:
            column = column.cat.codes.where(column.notna())
        if not pd.api.types.is_numeric_dtype(column):
            if column.nunique(dropna=False) > 1:
                codes.append(pd.factorize(column, use_na_sentinel=False)[0])
        elif column.nunique() > 1:
            numbers.append(column.astype(float).fillna(column.mean()))
    if not numbers + codes:
        raise ValueError("No column varies, so there is nothing to cluster.")
    return np.reshape(numbers, (-1, len(frame))).T, np.reshape(codes, (-1, len(frame))).T
