"""The recipe's ways and mixtures, as functions of one k."""

from dataclasses import replace
from typing import Any

import numpy as np

from ksil.auto.candidates import Candidate
from ksil.auto.consensus import Parts, Vote
from ksil.auto.gaussians import GaussianMixture, Gaussians
from ksil.auto.sampling import FITTED_ROWS, sample_rows, voting_rows
from ksil.auto.voters import Clusterer
from ksil.auto.ways import Default, Represented


def represented(name: str, prepared: np.ndarray, k: int, seed: int) -> Candidate:
    return Represented(prepared, voting_rows(len(prepared), k, seed), seed, name).at(k)


def automatic(prepared: np.ndarray, k: int, seed: int, parts: Parts) -> Candidate:
    fitted = sample_rows(len(prepared), max(FITTED_ROWS, 100 * k), seed)
    way = Default(prepared[fitted], voting_rows(len(fitted), k, seed), seed, parts, False)
    return way.at(k)._replace(rows=fitted[way.rows])


def agree(views: Any, k: int, cluster: Clusterer, parts: Parts) -> Gaussians:
    """`cluster` takes no start, and `views` do not say which columns are flags."""
    parts = replace(parts, latent_classes=False)
    return Vote(views, lambda X, k, **_: cluster(X, k), parts).at(k).shapes


def likeliest(X: np.ndarray, labelings: list[np.ndarray], k: int, floor: np.ndarray) -> np.ndarray:
    return GaussianMixture(X, floor).likeliest(labelings, k)


def refine(X: np.ndarray, labels: np.ndarray, k: int, floor: np.ndarray) -> np.ndarray:
    return GaussianMixture(X, floor).refine(labels, k)
