"""The paper's guarantees near well-separated centres, checked on the product's own update."""

from typing import NamedTuple

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st

from ksil import KSil
from ksil.core.points import LocalPoints, cluster_means

SLACK = 1e-9
temperatures = st.floats(0.01, 10)


class Scene(NamedTuple):
    X: np.ndarray
    labels: np.ndarray
    reference: np.ndarray
    r: float
    first: np.ndarray
    second: np.ndarray


@st.composite
def scenes(draw):
    """Points, and two sets of centres, within r of reference centres that are 5r apart or more."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    k, d, r = draw(st.integers(2, 5)), draw(st.integers(1, 6)), draw(st.floats(0.1, 10))
    reference = rng.normal(size=(k, d))
    gaps = np.linalg.norm(reference[:, None] - reference, axis=2)[np.triu_indices(k, 1)]
    reference *= draw(st.floats(5, 8)) * r / gaps.min()

    def near(centers):
        directions = rng.normal(size=centers.shape)
        lengths = r * np.minimum(1, rng.uniform(0, 1.5, (len(centers), 1)))  # A third on the rim.
        return centers + lengths * directions / np.linalg.norm(directions, axis=1, keepdims=True)

    labels = np.repeat(np.arange(k), rng.integers(3, 20, k))
    return Scene(near(reference[labels]), labels, reference, r, near(reference), near(reference))


def distance(first, second):
    return np.linalg.norm(first - second, axis=1).max()


def assigned(X, centers):
    points = LocalPoints(X)
    points.assign(centers)
    return points


def update(X, centers, temperature):
    return cluster_means(assigned(X, centers).weighted_sums(temperature), centers)


@given(scenes(), temperatures)
def test_labels_hold_and_an_update_stays_within_r(scene, tau):
    assert (assigned(scene.X, scene.first).labels == scene.labels).all()
    assert distance(update(scene.X, scene.first, tau), scene.reference) <= scene.r + SLACK


@given(scenes())
def test_margins_are_lipschitz_in_the_centres(scene):
    change = assigned(scene.X, scene.first).margins() - assigned(scene.X, scene.second).margins()
    assert np.abs(change).max() <= 5 / (9 * scene.r) * distance(scene.first, scene.second) + SLACK


@given(scenes(), temperatures, temperatures)
def test_weights_move_no_more_than_their_logits(scene, tau, other_tau):
    inside = scene.labels == 0
    # A tiny marker column for each row reads that row's weight out of the product's update.
    marked = np.hstack([scene.X, 1e-9 * np.eye(len(scene.X))])
    weights, logits = [], []
    for centers, temperature in [(scene.first, tau), (scene.second, other_tau)]:
        padded = np.pad(centers, [(0, 0), (0, len(scene.X))])
        weights.append(update(marked, padded, temperature)[0, scene.X.shape[1] :] / 1e-9)
        logits.append(temperature * assigned(marked, padded).margins()[inside])
    assert abs(weights[0].sum() - 1) < SLACK
    assert np.abs(weights[0] - weights[1]).sum() <= np.abs(logits[0] - logits[1]).max() + SLACK


@given(scenes(), temperatures)
def test_the_update_is_lipschitz_in_the_centres(scene, tau):
    change = distance(update(scene.X, scene.first, tau), update(scene.X, scene.second, tau))
    assert change <= 5 * tau / 9 * distance(scene.first, scene.second) + SLACK


@given(scenes(), temperatures, temperatures)
def test_the_update_is_lipschitz_in_the_temperature(scene, tau, other_tau):
    change = distance(update(scene.X, scene.first, tau), update(scene.X, scene.first, other_tau))
    assert change <= scene.r * abs(tau - other_tau) + SLACK


@given(scenes(), st.floats(0.01, 0.3), st.floats(0, 0.2))
def test_movements_contract_to_a_fixed_point(scene, tau, eta):
    model = KSil(
        len(scene.first),
        init=scene.first,
        temperature=tau,
        learning_rate=eta,
        tol=1e-10,
        record_history=True,
    ).fit(scene.X)
    history = model.history_
    alpha = min(1 - step.macro_silhouette for step in history)
    q = 5 * max(step.temperature for step in history) / 9 * (1 + np.expm1(eta) / alpha)
    assume(q < 1)
    path = [step.centers for step in history] + [model.cluster_centers_]
    moves = np.array(list(map(distance, path, path[1:])))
    assert (moves[1:] <= q * moves[:-1] + SLACK).all()
    assert distance(update(scene.X, path[-1], model.temperature_), path[-1]) < 1e-8
    assert abs(history[-1].macro_silhouette - history[-2].macro_silhouette) < 1e-5
    assert abs(history[-1].temperature - history[-2].temperature) < 1e-5
