"""K-Sil in plain NumPy, written for reading. The estimator is checked against it."""

import numpy as np

EPSILON = 1e-12


def nearest_two(X, centers):
    distances = np.linalg.norm(X[:, None] - centers[None], axis=2)
    ordered = np.sort(distances, axis=1)
    a, b = ordered[:, 0], ordered[:, min(1, len(centers) - 1)]
    return distances.argmin(axis=1), a, b, np.divide(b - a, b, out=np.zeros(len(X)), where=b > 0)


def update(X, centers, labels, logits):
    moved = centers.copy()
    for cluster in np.unique(labels):
        inside = labels == cluster
        weights = np.exp(logits[inside] - logits[inside].max())
        moved[cluster] = np.average(X[inside], axis=0, weights=weights)
    return moved


def reseed(X, centers, min_size, times):
    labels, a, _, _ = nearest_two(X, centers)
    sizes = np.bincount(labels, minlength=len(centers))
    for cluster in np.flatnonzero(sizes < min(min_size, len(X) // len(centers))):
        if sizes[cluster] == 0 or times[cluster] < 3:
            largest = np.bincount(labels).argmax()
            row = np.where(labels == largest, a, -1).argmax()
            centers[cluster], labels[row] = X[row], cluster
            times[cluster] += 1


def ksil(
    X,
    init,
    temperature,
    learning_rate=0.2,
    max_iter=100,
    tol=1e-4,
    temperature_cap="log",
    warmup_steps=0,
    min_cluster_size=3,
    signal="silhouette",
):
    """Gives the centres, the labels, τ and the number of iterations."""
    centers, tau, previous = np.array(init, float), temperature, None
    times = np.zeros(len(centers))
    for _ in range(warmup_steps):
        centers = update(X, centers, nearest_two(X, centers)[0], np.zeros(len(X)))
    n_iter, movement = 0, np.inf
    while n_iter < max_iter and movement >= tol:
        labels, a, b, s = nearest_two(X, centers)
        score = np.mean([s[labels == cluster].mean() for cluster in np.unique(labels)])
        m = max(2, np.bincount(labels).max())
        cap = {"log": 2 * np.log(m), "sqrt": np.sqrt(2 * np.log(m))}[temperature_cap] * m / (m - 1)
        reward = 0 if previous is None else max(-1, (score - previous) / (1 - previous + EPSILON))
        if previous is not None or temperature_cap == "log":
            tau = np.clip(tau * np.exp(learning_rate * reward), 1e-12, cap)
        values = {"silhouette": s, "a": 1 / (a + EPSILON), "b": b}[signal]
        moved = update(X, centers, labels, tau * values)
        reseed(X, moved, min_cluster_size, times)
        movement = np.linalg.norm(moved - centers, axis=1).mean()
        centers, previous, n_iter = moved, score, n_iter + 1
    return centers, nearest_two(X, centers)[0], tau, n_iter
