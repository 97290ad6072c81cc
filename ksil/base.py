"""What every centre-based estimator here shares: input checks, the start, and prediction."""

import warnings
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags, check_array
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_is_fitted, validate_data

from ksil.points import LocalPoints
from ksil.seeding import draw_centers
from ksil.totals import ClusterTotals


def check_weights(sample_weight: Any, n_rows: int) -> np.ndarray | None:
    if sample_weight is None:
        return None
    if isinstance(sample_weight, Real):
        sample_weight = np.full(n_rows, sample_weight)
    weights = check_array(
        sample_weight, ensure_2d=False, dtype=np.float64, order="C", input_name="sample_weight"
    )
    if weights.shape != (n_rows,):
        raise ValueError(f"sample_weight has shape {weights.shape}, but X has {n_rows} rows.")
    if weights.min() < 0:
        raise ValueError("sample_weight must not be negative.")
    if weights.max() == 0:
        raise ValueError("sample_weight must contain at least one non-zero weight.")
    return weights


def _is_ready(X: Any) -> bool:
    """Whether X is a matrix that the kernels can read as it is."""
    is_matrix = type(X) is np.ndarray and X.ndim == 2 and X.size > 0
    return is_matrix and X.dtype in (np.float32, np.float64) and X.flags.c_contiguous


class CenterClusterer(
    ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator
):
    """A clusterer whose model is a set of centres. Subclasses supply `fit`."""

    _parameter_constraints: dict[str, Any] = {
        "n_clusters": [Interval(Integral, 1, None, closed="left")],
        "init": [StrOptions({"k-means++", "random"}), "array-like"],
        "max_iter": [Interval(Integral, 1, None, closed="left")],
        "tol": [Interval(Real, 0, None, closed="left")],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: Any = "k-means++",
        max_iter: int = 100,
        tol: float = 1e-4,
        random_state: Any = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.init = init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def predict(self, X: Any) -> np.ndarray:
        """The index of each row's nearest centre, shape (n,)."""
        points = self._new_points(X)
        points.assign(self.cluster_centers_)
        return points.labels

    def silhouette_samples(self, X: Any) -> np.ndarray:
        """Each row's margin s = (b − a) / b against the fitted centres, shape (n,)."""
        points = self._new_points(X)
        points.assign(self.cluster_centers_)
        return points.margins()

    def transform(self, X: Any) -> np.ndarray:
        """Each row's Euclidean distance to each centre, shape (n, k)."""
        points = self._new_points(X)
        squared = points.squared_distances(self.cluster_centers_)
        points.require_finite(squared.max())
        return np.sqrt(squared, out=squared).T

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Minus the weighted sum of squared distances to the nearest centres, as in KMeans."""
        return -self._new_points(X, sample_weight).assign(self.cluster_centers_).inertia

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _check_rows(self, X: Any, reset: bool) -> Any:
        if reset and _is_ready(X):  # The general check takes as long as a few iterations.
            self.n_features_in_ = X.shape[1]
            self.__dict__.pop("feature_names_in_", None)
            return X
        # LocalPoints finds NaN and infinity at no extra cost.
        return validate_data(
            self, X, dtype=[np.float64, np.float32], order="C", reset=reset, ensure_all_finite=False
        )

    def _new_points(self, X: Any, sample_weight: Any = None) -> LocalPoints:
        check_is_fitted(self, "cluster_centers_")
        X = self._check_rows(X, reset=False)
        return LocalPoints(X, check_weights(sample_weight, X.shape[0]))

    def _check_training_data(self, X: Any, sample_weight: Any) -> tuple[Any, np.ndarray | None]:
        self._validate_params()
        X = self._check_rows(X, reset=True)
        weights = check_weights(sample_weight, X.shape[0])
        if X.shape[0] < self.n_clusters:
            raise ValueError(f"n_samples={X.shape[0]} should be >= n_clusters={self.n_clusters}.")
        if weights is not None and np.count_nonzero(weights) < self.n_clusters:
            raise ValueError(
                f"Only {np.count_nonzero(weights)} rows have a non-zero sample_weight, "
                f"fewer than n_clusters={self.n_clusters}."
            )
        return X, weights

    def _start(self, points: LocalPoints, rng: np.random.RandomState) -> np.ndarray:
        """Initial centres, in float64."""
        if isinstance(self.init, str):
            return draw_centers(points, self.n_clusters, self.init, rng).astype(np.float64)
        is_checked = _is_ready(self.init) and np.isfinite(self.init).all()
        given = self.init if is_checked else check_array(self.init, input_name="init")
        centers = np.array(given, np.float64, order="C")
        expected = (self.n_clusters, points.shape[1])
        if centers.shape != expected:
            raise ValueError(
                f"init has shape {centers.shape}, but (n_clusters, n_features) is {expected}."
            )
        return centers

    def _store(self, points: Any, centers: np.ndarray, totals: ClusterTotals, n_iter: int) -> None:
        self.cluster_centers_ = centers.astype(points.dtype)
        self.labels_ = points.labels
        self.inertia_ = totals.inertia
        self.n_iter_ = n_iter
        self._n_features_out = self.n_clusters
        found = np.count_nonzero(totals.rows)
        if found < self.n_clusters:
            warnings.warn(
                f"Found {found} distinct clusters, fewer than n_clusters={self.n_clusters}. "
                "X may have too few distinct rows.",
                ConvergenceWarning,
                stacklevel=3,
            )

    def _warn_unconverged(self) -> None:
        warnings.warn(
            f"{type(self).__name__} did not converge in max_iter={self.max_iter} iterations. "
            "Raise max_iter or tol, which is in the units of X.",
            ConvergenceWarning,
            stacklevel=3,
        )
