"""k-means at the k that the composite silhouette chooses."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import KMeans
from sklearn.utils import check_random_state
from sklearn.utils.validation import validate_data

from baselines.k_range import best_k
from baselines.sharing import cached


class CompSilKMeans(ClusterMixin, BaseEstimator):
    """k-means from ten starts, at the k to which the compsil package gives the highest score.

    That score blends the micro- and macro-averaged silhouettes of k-means on ten subsamples. Their
    size is the one that the package takes for its default range of k.

    Parameters
    ----------
    random_state : int, RandomState or None, default=None
        The seed. The package gives its subsamples the ten seeds from this one on.
    memory : joblib.Memory, optional
        Keeps each subsample's scores, most of which neighbouring seeds share.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        Each row's cluster.
    n_clusters_ : int
        The chosen k.

    Examples
    --------
    >>> from baselines import CompSilKMeans
    >>> CompSilKMeans(random_state=0).get_params()
    {'memory': None, 'random_state': 0}
    """

    def __init__(self, *, random_state: Any = None, memory: Any = None) -> None:
        self.random_state = random_state
        self.memory = memory

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose k, and cluster the rows.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows.
        y : None
            Not used.
        """
        from compsil import CompSil

        X = validate_data(self, X, ensure_min_samples=3)
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31 - 1)
        size = CompSil(X).sample_size

        def scores(ks: list[int]) -> np.ndarray:
            search = CompSil(X, k_values=ks, sample_size=size, n_jobs=1)
            of_subsample = cached(self.memory, _subsample_scores)
            parts = [of_subsample(X, ks, size, seed + i) for i in range(search.num_samples)]
            search.evaluate_sample = lambda k, i: parts[i][ks.index(k)]
            search.evaluate()
            return search.results_df["S_mM"].to_numpy()

        self.n_clusters_ = best_k(len(X), scores)
        self.labels_ = KMeans(self.n_clusters_, n_init=10, random_state=seed).fit_predict(X)
        return self


def _subsample_scores(X: np.ndarray, ks: list[int], size: int, seed: int) -> np.ndarray:
    from compsil import CompSil

    search = CompSil(X, sample_size=size, random_state=seed)
    return np.array([search.evaluate_sample(k, 0) for k in ks])
