"""K-Sil over a stream of batches."""

import math
from typing import NamedTuple

import numpy as np

from ksil.core.points import Points
from ksil.core.totals import cluster_means
from ksil.kernels.schedule import adapted


class Stream(NamedTuple):
    centers: np.ndarray
    masses: np.ndarray  # The weight of all the rows that each cluster has had, in `unit`s.
    unit: float
    temperature: float
    score: float = math.nan  # The last batch's macro score.


def take_batch(
    stream: Stream, points: Points, unit: float, signal: str, learning_rate: float, is_sqrt: bool
) -> Stream:
    """One iteration on the batch. A centre moves by the batch's share of its cluster's rows."""
    totals = points.assign(stream.centers)
    common = max(unit, stream.unit)  # The weights themselves could overflow when summed.
    added = totals.mass * (unit / common)
    masses = stream.masses * (stream.unit / common) + added
    shares = np.divide(added, masses, out=np.zeros(len(masses)), where=masses > 0)
    # A small batch's score is mostly noise, so τ follows it only by that batch's share too.
    rate = learning_rate * added.sum() / masses.sum()
    temperature = adapted(
        stream.temperature, totals.macro, stream.score, masses.max(), rate, is_sqrt
    )
    means = cluster_means(points.weighted_sums(temperature, signal), stream.centers)
    centers = stream.centers + shares[:, None] * (means - stream.centers)
    return Stream(centers, masses, common, temperature, totals.macro)
