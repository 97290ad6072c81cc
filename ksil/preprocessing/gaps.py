"""Values that are missing: the numbers that stand for them, and what takes their place."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ksil.preprocessing.scaling import State

# As codebooks have them: -1 to -9, 9, 77, 97 to 99, 999.9, -9999 and so on.
_CODE = re.compile(r"-\d|9|-?(?:([6-9])\1+|9+[5-8]|99+\.9+)")
_FEWEST_CELLS = 3  # In the table. One or two are typing errors.
_MOST_SHARE, _SURE = 0.25, 10  # A commoner code may be a group's value, within so many spans.
_DONORS, _ROUNDS, _BLOCK_ROWS = 2000, 6, 1024


def missing_codes(columns: Sequence[np.ndarray]) -> list[tuple[float, ...]]:
    """For each column, the numbers that stand for no answer.

    Such a number looks like a code, repeats, and lies apart from all its column's other values.
    Once it is known, it holds for each column that it would lie apart from.
    """
    lows, highs = ([pick.reduce(column) for column in columns] for pick in (np.fmin, np.fmax))
    cells = Counter[float]()
    own: list[dict[float, int]] = [{} for _ in lows]
    for i, column in enumerate(columns):
        is_bipolar = 0 < highs[i] == -lows[i] < 9  # As is a scale of -2, -1, 1 and 2.
        if not is_bipolar and (_is_code(lows[i]) or _is_code(highs[i])):
            own[i], lows[i], highs[i] = _peeled(column)
            cells.update(own[i])
    codes = sorted(code for code, count in cells.items() if count >= _FEWEST_CELLS)
    return [
        tuple(code for code in codes if code in found or _is_apart(code, low, high))
        for found, low, high in zip(own, lows, highs, strict=True)
    ]


def _is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.12g}"))


def _is_apart(code: float, low: float, high: float) -> bool:
    gap = max(low - code, code - high)
    return bool(high > low and (gap >= max(high - low, 2) or (code < 0 <= low and gap >= 2)))


def _peeled(column: np.ndarray) -> tuple[dict[float, int], float, float]:
    """The codes at a column's ends, with their counts, and the range of its other values."""
    values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    first, last = 0, len(values) - 1
    while first < last and values[first] < 0 and _is_code(values[first]):
        first += 1
    while first < last and values[last] > 0 and _is_code(values[last]):
        last -= 1
    while first and not _is_apart(values[first - 1], values[first], values[last]):
        first -= 1
    is_price_list = (values[first : last + 1].round() % 10 == 9).mean() > 0.5
    while last + 1 < len(values):
        code, low, high = values[[last + 1, first, last]]
        is_rare = counts[last + 1 :].sum() <= _MOST_SHARE * counts.sum()
        is_sure = is_rare or code - high > _SURE * (high - low)
        if is_sure and not is_price_list and _is_apart(code, low, high):
            break
        last += 1
    ends = [*range(first), *range(last + 1, len(values))]
    return {float(values[i]): int(counts[i]) for i in ends}, values[first], values[last]


def as_gaps(X: np.ndarray, codes: list[tuple[float, ...]]) -> np.ndarray:
    """X with NaN for each column's codes."""
    X = X.copy() if any(codes) else X
    for i in np.flatnonzero(list(map(len, codes))):
        X[np.isin(X[:, i], codes[i]), i] = np.nan
    return X


def from_donors(X: np.ndarray) -> np.ndarray:
    """Centred rows, each with the values that it lacks taken from the nearest rows that have them.

    Clusters are looked for in these. With means in their gaps, rows would be too alike, and those
    that lack the same values would be a cluster.
    """
    is_gap = np.isnan(X)
    if not is_gap.any():
        return X
    pool = np.linspace(0, len(X) - 1, min(len(X), _DONORS)).astype(int)
    filled, rng = np.nan_to_num(X), np.random.default_rng(0)
    donors, has = filled[pool], (~is_gap[pool]).astype(np.float32)
    # A value that a donor lacks is as far off as a random one would be.
    variances = (donors**2).sum(axis=0) / has.sum(axis=0).clip(1)
    squares = np.where(has, donors**2, variances)
    needy = np.flatnonzero(is_gap.any(axis=1))
    for rows in np.array_split(needy, -(-len(needy) // _BLOCK_ROWS)):
        own, lacks = filled[rows], is_gap[rows] & has.any(axis=0)
        distances = ~is_gap[rows] @ squares.T - 2 * own @ donors.T
        distances += 1e-3 * rng.random(distances.shape, np.float32)  # Or one donor wins all ties.
        for _ in range(_ROUNDS):
            if not len(open_ := np.flatnonzero(lacks.any(axis=1))):
                break
            nearest = np.where(lacks[open_] @ has.T, distances[open_], np.inf).argmin(axis=1)
            is_given = lacks[open_] & (has[nearest] > 0)
            own[open_] = np.where(is_given, donors[nearest], own[open_])
            lacks[open_] &= ~is_given
        filled[rows] = own
    return filled


def fillers(X: np.ndarray, labels: np.ndarray) -> State:
    """What `fill` needs of these clusters: their means, and a penalty for a rare one."""
    _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    members = sparse.csr_array((1 / sizes[labels], (labels, np.arange(len(X)))))
    means = members @ X
    variance = np.mean((X - means[labels]) ** 2)
    return {"means": means, "penalties": -2 * variance * np.log(sizes / sizes.max())}


def fill(X: np.ndarray, means: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """A row takes what it lacks from the one of the `means` that is likeliest by what it has."""
    is_gap = np.isnan(X)
    if not len(rows := np.flatnonzero(is_gap.any(axis=1))):
        return X
    own, X = np.nan_to_num(X[rows]), X.copy()
    nearest = (~is_gap[rows] @ (means**2).T - 2 * own @ means.T + penalties).argmin(axis=1)
    X[rows] = np.where(is_gap[rows], means[nearest], own)
    return X
