"""Dates, times of day and durations."""

import re
import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ksil.columns.kind import Coding, ColumnKind
from ksil.columns.raw import CLOCK, RawColumn, Reason
from ksil.errors import DataError

_DAY = pd.Timedelta(days=1)
_SPAN = re.compile(rf"(-?\d+ days?,? \+?)?{CLOCK.pattern}")


@dataclass(frozen=True)
class Date(ColumnKind):
    """A date becomes the days since 1970, and a duration or a time of day its length in days."""

    key = "date"
    noun = "dates"

    day_first: bool
    is_duration: bool = False

    @classmethod
    def recognise(cls, column: RawColumn) -> bool:
        return column.why_not_numbers is Reason.DATES

    @classmethod
    def fit(cls, column: RawColumn) -> Self | None:
        if not (column.wants_dates or column.is_asked):
            return None
        starts = (
            re.match(r"\s*(\d\d?)[-/](\d\d?)[-/]|\s*\d\d?\.", str(cell))
            for cell in column.distinct.cells
        )
        found = [match for match in starts if match]
        pairs = np.array([list(map(int, match.groups())) for match in found if match[1]], int)
        if len(pairs) and pairs.max() <= 12 and (pairs[:, 0] != pairs[:, 1]).any():
            raise DataError(
                f"Column '{column.name}': {found[0].string!r} may start with the day or with the "
                "month. Write such dates as 2024-03-01, or leave the column out with --drop."
            )
        is_month_first = len(pairs) > 0 and pairs[:, 1].max() > 12
        _, cells, keys = column.distinct
        present = (str(cell) for cell, key in zip(cells, keys, strict=True) if key is not None)
        return cls(bool(found) and not is_month_first, all(map(_SPAN.fullmatch, present)))

    def encode(self, column: RawColumn) -> np.ndarray:
        _, cells, keys = column.distinct
        written = ["" if key is None else str(cell) for cell, key in zip(cells, keys, strict=True)]
        return column.spread(self._days(pd.Series(written)), "a date")

    def _days(self, texts: pd.Series) -> np.ndarray:
        is_span = texts.str.fullmatch(_SPAN.pattern).to_numpy(bool)
        is_iso = texts.str.match(r"\s*\d{4}[-/.]").to_numpy(bool)
        days = np.full(len(texts), np.nan)
        spans = texts[is_span].str.replace(r"^\s*(\d+:\d\d)\s*$", r"\1:00", regex=True)
        days[is_span] = pd.to_timedelta(spans, errors="coerce") / _DAY
        for rows, style in ((is_iso, "ISO8601"), (~is_iso & ~is_span, "mixed")):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                moments = pd.to_datetime(
                    texts[rows], errors="coerce", utc=True, format=style, dayfirst=self.day_first
                )
            days[rows] = (moments - pd.Timestamp(0, tz="UTC")) / _DAY
        return days

    def show(self, value: float, values: np.ndarray) -> str:
        if np.isnan(value):
            return super().show(value, values)
        span = pd.Timedelta(seconds=round(value * 86_400))
        if self.is_duration:
            return str(span).removeprefix("0 days ")
        return f"{pd.Timestamp(0) + span:%Y-%m-%d}"

    def typical(self, values: np.ndarray, labels: np.ndarray, k: int) -> list[str]:
        return [self.show(median, values) for median in super().typical(values, labels, k)]

    def trait(self, name: str, level: int | None, is_high: bool) -> str:
        return f"late {name}" if is_high else f"early {name}"

    def for_rules(self, values: np.ndarray) -> np.ndarray | None:
        return None if self.is_duration else np.floor(values)

    def bound(self, value: float) -> str:
        return f"{pd.Timestamp(0) + np.ceil(value) * _DAY:%Y-%m-%d}"

    def save(self) -> Coding:
        return super().save() | {"day_first": self.day_first, "is_duration": self.is_duration}

    @classmethod
    def restore(cls, coding: Coding) -> Self:
        return cls(bool(coding["day_first"]), bool(coding.get("is_duration")))
