"""A small neural network. It holds borders of any shape between groups, and none of their rows."""

import warnings

import numpy as np
from scipy.special import log_softmax, softmax

from ksil.preprocessing.scaling import State

_FEWEST_UNITS, _MOST_UNITS = 32, 256
_SPREAD, _PENALTY, _STEPS = 3, 0.3, 100


def learning_scale(X: np.ndarray) -> float:
    """The unit in which a classifier's penalty weighs the same, whatever the number of columns."""
    return np.sqrt(X.var(axis=0).sum()) / _SPREAD or 1


def fit_network(X: np.ndarray, chances: np.ndarray) -> tuple[np.ndarray, State]:
    """It learns each row's likeliest group, and is then made as unsure as the `chances` are."""
    from scipy.optimize import minimize_scalar
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    k, mean, scale = chances.shape[1], X.mean(axis=0), learning_scale(X)
    n_units = min(max(_FEWEST_UNITS, 2 * k), _MOST_UNITS)
    net = MLPClassifier([n_units], solver="lbfgs", alpha=_PENALTY, max_iter=_STEPS, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        net.fit(((X - mean) / scale).astype(np.float32), chances.argmax(axis=1))
    inner, outer, offsets, biases = (each.astype(float) for each in net.coefs_ + net.intercepts_)
    if k == 2:  # It has one output, for the second group.
        outer, biases = outer * [0, 1], biases * [0, 1]
    inner, offsets = inner / scale, offsets - mean @ inner / scale
    logits = np.maximum(X @ inner + offsets, 0) @ outer + biases
    factor = minimize_scalar(
        lambda factor: -np.vdot(chances, log_softmax(factor * logits, axis=1)), bounds=(0.01, 1)
    ).x
    state = {"inner": inner, "offsets": offsets, "outer": factor * outer, "biases": factor * biases}
    return network(X, **state), state


def network(
    X: np.ndarray, inner: np.ndarray, offsets: np.ndarray, outer: np.ndarray, biases: np.ndarray
) -> np.ndarray:
    """Each row's chance of each group."""
    return softmax(np.maximum(X @ inner + offsets, 0) @ outer + biases, axis=1)
