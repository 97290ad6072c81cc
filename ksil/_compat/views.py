"""The voters' views, all made at once."""

from typing import NamedTuple, Self

import numpy as np

from ksil.auto.views import VoterViews
from ksil.preprocessing.scaling import State


class Views(NamedTuple):
    columns: np.ndarray
    z_scores: np.ndarray
    ranges: np.ndarray
    directions: np.ndarray
    diagonal_floor: np.ndarray
    full_floor: np.ndarray
    projection: State

    @classmethod
    def of(cls, X: np.ndarray) -> Self:
        views = VoterViews(X)
        return cls(*(getattr(views, name) for name in cls._fields))

    def take(self, rows: np.ndarray) -> Self:
        return self._replace(**{name: getattr(self, name)[rows] for name in self._fields[:4]})

    @property
    def shaped(self) -> np.ndarray:
        return self.ranges[:, : len(self.full_floor)]
