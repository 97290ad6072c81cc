"""Plain k-means with K-Sil's ways of choosing among restarts."""

from typing import Any, Self

from sklearn.cluster import KMeans
from sklearn.utils import check_random_state

from ksil.core.base import CenterClusterer
from ksil.core.points import SELECTIONS, LocalPoints
from ksil.core.validation import one_of, whole


class RestartedKMeans(CenterClusterer):
    """scikit-learn's KMeans, restarted, with K-Sil's ways of choosing the best run.

    It shows how much of a gain is due to the choice among restarts, and not to K-Sil's weights.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters.
    init : {"k-means++", "random"} or array of shape (n_clusters, n_features), default="k-means++"
        The initial centres, or how they are drawn.
    n_init : int, default=10
        The number of runs.
    select_by : str, default="inertia"
        What the runs are compared by, as in `ksil.KSil`.
    max_iter : int, default=300
        The most iterations of a run.
    tol : float, default=1e-4
        The tolerance of scikit-learn's KMeans, which is relative to the variance of X.
    random_state : int, RandomState or None, default=None
        The seed of the start.

    Attributes
    ----------
    cluster_centers_, labels_, inertia_, n_iter_
        As in `ksil.KSil`.

    Examples
    --------
    >>> from baselines import RestartedKMeans
    >>> X = [[0.0], [0.1], [0.2], [5.0], [5.1], [5.2]]
    >>> RestartedKMeans(2, init=[[0.0], [5.0]]).fit_predict(X).tolist()
    [0, 0, 0, 1, 1, 1]
    """

    _rules = CenterClusterer._rules | {"n_init": whole(1), "select_by": one_of(*SELECTIONS)}

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: Any = "k-means++",
        n_init: int = 10,
        select_by: str = "inertia",
        max_iter: int = 300,
        tol: float = 1e-4,
        random_state: Any = None,
    ) -> None:
        super().__init__(
            n_clusters, init=init, max_iter=max_iter, tol=tol, random_state=random_state
        )
        self.n_init = n_init
        self.select_by = select_by

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Find the clusters of X.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows to cluster, with no missing values.
        y : ignored
            Accepted so that the estimator can stand in a pipeline.
        sample_weight : array-like of shape (n_samples,), optional
            How much each row counts.

        Returns
        -------
        RestartedKMeans
            The estimator itself, now fitted.
        """
        points = LocalPoints(*self._check_training_data(X, sample_weight))
        rng = check_random_state(self.random_state)
        runs = [
            KMeans(
                self.n_clusters, init=self._start(points, rng), max_iter=self.max_iter, tol=self.tol
            ).fit(points.X, sample_weight=points.sample_weight)
            for _ in range(self.n_init)
        ]
        best = max(runs, key=lambda run: points.assign(run.cluster_centers_).merit(self.select_by))
        self._store(
            points, best.cluster_centers_, points.assign(best.cluster_centers_), best.n_iter_
        )
        return self
