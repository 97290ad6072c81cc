"""Clusters' traits as differences of means, and their single keywords."""

from typing import NamedTuple

import numpy as np

from ksil.explain.names import MIN_EFFECT, Sketch, contrast_means
from ksil.explain.phrases import telling_words
from ksil.recipe.inputs import Data

_MOST_COLUMNS = 6


class Trait(NamedTuple):
    """`effect` is the cluster's mean less the overall one, in standard deviations."""

    column: str
    inside: float
    outside: float
    effect: float

    @property
    def name(self) -> str:
        return f"{'high' if self.effect > 0 else 'low'} {self.column}"


def column_traits(X: np.ndarray, columns: list[str], labels: np.ndarray) -> dict[int, list[Trait]]:
    inside, outside, effects = contrast_means(X, labels, labels.max() + 1)
    return {
        c: [
            Trait(columns[i], inside[c, i], outside[c, i], effects[c, i])
            for i in np.argsort(-np.abs(effects[c]), kind="stable")[:_MOST_COLUMNS]
            if abs(effects[c, i]) >= MIN_EFFECT
        ]
        for c in np.unique(labels).tolist()
    }


def keywords(texts: list[str], labels: np.ndarray) -> dict[int, list[str]]:
    return {cluster: list(scores) for cluster, scores in telling_words(texts, labels).items()}


def sketches(data: Data, labels: np.ndarray, k: int) -> list[Sketch]:
    return data.sketches(labels, k)
