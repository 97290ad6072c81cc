"""Judges whether the numbers of a column are all in one unit."""

import re
from collections import defaultdict

import numpy as np

Suffix = tuple[str, str]  # A number's unit, and the letters of its status mark.

# Beside a bare number, these may change a value's size or sign, however alike the two look.
_MAGNITUDES = re.compile(
    r"(?i:k|tsd|lakhs?|m[mn]?|mio|mln|mill?|million|bl?n|m[lr]?d|billion|tr?n|cr|crores?|dr)\.?|B"
)
_SAME_SCALE = 10  # A factor.


def in_another_unit(values: np.ndarray, suffixes: list[Suffix]) -> np.ndarray:
    """Marks the numbers that are written otherwise than most, unless that is harmless.

    It is harmless to leave the usual unit out, or to add a status mark as in "5.2 p", if the values
    show that the scale is the same.
    """
    groups: dict[Suffix, list[int]] = defaultdict(list)
    for row in np.flatnonzero(~np.isnan(values)).tolist():
        groups[suffixes[row]].append(row)
    is_other = np.zeros(len(values), bool)
    usual = max(groups, key=lambda suffix: (len(groups[suffix]), any(suffix)), default=("", ""))
    for suffix, rows in groups.items():
        if suffix != usual:
            is_other[rows] = not _is_harmless(suffix, values[rows], usual, values[groups[usual]])
    return is_other


def _is_harmless(
    suffix: Suffix, values: np.ndarray, usual: Suffix, usual_values: np.ndarray
) -> bool:
    if suffix == ("", "") and not values.any():  # 0 is the same in any unit.
        return True
    (unit, letters), (usual_unit, usual_letters) = suffix, usual
    if unit == usual_unit:
        differing = [letters, usual_letters]
    elif not unit and letters == usual_letters:
        differing = usual_unit.split()
    else:
        return False
    is_magnitude = any(map(_MAGNITUDES.fullmatch, differing))
    return not is_magnitude and _is_same_scale(values, usual_values)


def _is_same_scale(values: np.ndarray, others: np.ndarray) -> bool:
    sizes, other_sizes = np.abs(values[values != 0]), np.abs(others[others != 0])
    if not len(sizes) or not len(other_sizes):
        return True
    return bool(
        other_sizes.min() / _SAME_SCALE < np.median(sizes) < other_sizes.max() * _SAME_SCALE
    )
