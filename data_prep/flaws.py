"""Flaws that real tables have, to be given to a clean one.

A flaw is a function of `(frame, classes, strength, rng)`. The frame is a table before any step:
its columns are numbers or categoricals. The flaw returns a new frame and its classes, in which −1
marks a row that is not scored, and leaves its arguments as they are.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from numpy.random import Generator

Flawed = tuple[pd.DataFrame, np.ndarray]

_SKIPPED_SHARE = 1 / 3
_CODE, _MOST_CODED = -999.0, 5
_OUTLIER_SPREAD = 8  # In standard deviations of each column, as in the paper's stress test.
_FAR_SHARE = 0.01


def gaps(frame: pd.DataFrame, classes: np.ndarray, strength: float, rng: Generator) -> Flawed:
    """Each cell is empty with this probability."""
    return frame.mask(rng.random(frame.shape) < strength), classes


def skipped(frame: pd.DataFrame, classes: np.ndarray, strength: float, rng: Generator) -> Flawed:
    """This share of the rows lacks the same third of the columns."""
    columns = _some(frame.shape[1], _SKIPPED_SHARE, rng)
    return frame.mask(np.outer(_some(len(frame), strength, rng), columns)), classes


def copies(frame: pd.DataFrame, classes: np.ndarray, strength: int, rng: Generator) -> Flawed:
    """One column comes this many times more: in other units, or with other names for its levels."""
    names = _numeric(frame) or [name for name in frame if frame[name].nunique() > 1]
    column = frame[names[rng.integers(len(names))]]

    def copy(number: int) -> pd.Series:
        if isinstance(column.dtype, pd.CategoricalDtype):
            return column.cat.rename_categories(lambda level: f"{level} ({number})")
        return column * rng.uniform(1.5, 10) + rng.uniform(0, 3) * column.std()

    return frame.assign(**{f"copy_{i}": copy(i) for i in range(1, int(strength) + 1)}), classes


def unrelated(frame: pd.DataFrame, classes: np.ndarray, strength: int, rng: Generator) -> Flawed:
    """This many columns of noise: in turn normal, uniform, and one of the table's, shuffled."""
    n_rows, n_columns = frame.shape
    draws = [
        lambda: rng.standard_normal(n_rows),
        lambda: rng.random(n_rows),
        lambda: frame.iloc[rng.permutation(n_rows), rng.integers(n_columns)].array,
    ]
    noise = {f"noise_{i + 1}": draws[i % len(draws)]() for i in range(int(strength))}
    return frame.assign(**noise), classes


def codes(frame: pd.DataFrame, classes: np.ndarray, strength: float, rng: Generator) -> Flawed:
    """Up to five numeric columns hold −999 in this share of their cells."""
    flawed, names = frame.copy(), _numeric(frame)
    for at in rng.permutation(len(names))[:_MOST_CODED]:
        flawed[names[at]] = frame[names[at]].mask(_some(len(frame), strength, rng), _CODE)
    return flawed, classes


def outliers(frame: pd.DataFrame, classes: np.ndarray, strength: float, rng: Generator) -> Flawed:
    """This share of further rows, which are not scored, has numbers 8 times as spread."""
    rows, numbers = _drawn_rows(frame, strength, rng), frame[_numeric(frame)]
    scores = _OUTLIER_SPREAD * rng.standard_normal((len(rows), numbers.shape[1]))
    rows[numbers.columns] = numbers.mean().to_numpy() + numbers.std().to_numpy() * scores
    return _with_rows(frame, classes, rows, -1)


def far_group(frame: pd.DataFrame, classes: np.ndarray, strength: float, rng: Generator) -> Flawed:
    """A further class of 1% of the rows lies this many standard deviations off in each number."""
    rows, numbers = _drawn_rows(frame, _FAR_SHARE, rng), frame[_numeric(frame)]
    shift = strength * numbers.std() * rng.choice([-1, 1], numbers.shape[1])
    rows[numbers.columns] = rows[numbers.columns] + shift
    return _with_rows(frame, classes, rows, classes.max() + 1)


def _numeric(frame: pd.DataFrame) -> list[Hashable]:
    """The names of the columns of numbers that vary."""
    numbers = frame.select_dtypes("number")
    return list(numbers.columns[numbers.max() > numbers.min()])


def _some(total: int, share: float, rng: Generator) -> np.ndarray:
    """A mask of this share, rounded, and of at least one if the share is above 0."""
    return rng.permutation(total) < max(round(share * total), share > 0)


def _drawn_rows(frame: pd.DataFrame, share: float, rng: Generator) -> pd.DataFrame:
    """Rows to be moved. A table without numbers gives none, as they could not be."""
    return frame[_some(len(frame), share if _numeric(frame) else 0, rng)].copy()


def _with_rows(frame: pd.DataFrame, classes: np.ndarray, rows: pd.DataFrame, label: int) -> Flawed:
    flawed = pd.concat([frame, rows], ignore_index=True) if len(rows) else frame
    return flawed, np.append(classes, np.full(len(rows), label))
