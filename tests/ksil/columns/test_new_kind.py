"""A kind of column is one class and one entry in `KINDS`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import ksil
from ksil.columns.kind import ColumnKind
from ksil.columns.selection import KINDS


@dataclass(frozen=True)
class Stars(ColumnKind):
    key, noun = "stars", "ratings"

    @classmethod
    def recognise(cls, column):
        return all(set(str(cell)) == {"★"} for cell in column.sample)

    def encode(self, column):
        counts = [cell.count("★") or np.nan for cell in map(str, column.distinct.cells)]
        return column.spread(np.array(counts), "a rating")

    def show(self, value, values):
        return f"{value:.0f} stars"


def test_a_new_kind_is_read_described_saved_and_predicted(tmp_path):
    table = pd.DataFrame({"rating": ["★" * n for n in [1, 2, 1, 2, 1, 9, 8, 9]]})
    KINDS.insert(0, Stars)
    try:
        result = ksil.cluster(table, 2, save=tmp_path / "m", report=tmp_path / "r.html")
        assert_array_equal(result.labels, [0, 0, 0, 0, 0, 1, 1, 1])
        assert "Read as ratings: rating" in repr(result)
        assert result.names == ["low rating", "high rating"]
        assert "median 9 stars" in (tmp_path / "r.html").read_text("utf-8")
        assert ksil.load(tmp_path / "m").predict({"rating": ["★" * 7]}).tolist() == [1]
        with pytest.raises(ksil.DataError, match="'good' is not a rating"):
            result.predict({"rating": ["good"]})
    finally:
        KINDS.remove(Stars)
    with pytest.raises(ksil.DataError, match="the kind 'stars'"):
        ksil.load(tmp_path / "m")
