"""Moves the centres of clusters that have become too small."""

from collections import Counter

import numpy as np

from ksil.core.points import ClusterTotals, Member, Points

# A cluster that keeps coming back small is taken to be a true one. Without a limit, a far pair
# of points would be dropped and picked up again for ever.
MAX_RESEEDS = 3


class Reseeder:
    """Re-seeds the clusters of one run, and remembers how often."""

    def __init__(self, min_cluster_size: int) -> None:
        self.min_cluster_size = min_cluster_size
        self._times: Counter[int] = Counter()

    def reseed(self, points: Points, totals: ClusterTotals, centers: np.ndarray) -> int:
        """Move small clusters' centres in place, and return how many moved."""
        if totals.smallest >= self.min_cluster_size:
            return 0
        sizes = totals.sizes
        reachable_size = max(1, min(self.min_cluster_size, sizes.sum() // len(sizes)))
        needy = [
            cluster
            for cluster in np.flatnonzero(sizes < reachable_size).tolist()
            if sizes[cluster] == 0 or self._times[cluster] < MAX_RESEEDS
        ]
        donors = _Donors(points, totals, needy)
        for moved, cluster in enumerate(needy):
            seed = donors.give()
            if seed is None:
                return moved
            centers[cluster] = seed
            self._times[cluster] += 1
        return len(needy)


def _is_off_center(member: Member) -> bool:
    """False for one of many identical rows, whose mean differs from them only by rounding."""
    return member.distance > 1e-11 * float(np.abs(member.point).max())


class _Donors:
    """Hands out the farthest point of whichever cluster is now the largest."""

    def __init__(self, points: Points, totals: ClusterTotals, needy: list[int]) -> None:
        self._points = points
        self._wanted = len(needy)
        self._mass = totals.mass.copy()
        self._mass[needy] = 0
        self._spare_rows = totals.rows - 1
        self._members: dict[int, list[Member]] = {}

    def give(self) -> np.ndarray | None:
        """The next seed, or None if no cluster has a point to spare that is off its centre."""
        while self._mass.max() > 0:
            donor = int(self._mass.argmax())
            if donor not in self._members:
                count = min(self._wanted, int(self._spare_rows[donor]))
                self._members[donor] = self._points.farthest(donor, count)
            if self._members[donor] and _is_off_center(self._members[donor][0]):
                member = self._members[donor].pop(0)
                self._mass[donor] -= member.weight
                return member.point
            self._mass[donor] = 0
        return None
