"""Dask's frames and series give what pandas' do."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ksil import KSil

dd = pytest.importorskip("dask.dataframe", reason="the dask extra is not installed")
pytestmark = pytest.mark.filterwarnings("ignore:Dask currently has limited support")
ROWS = np.arange(24)
NULLABLE = ["boolean", "Int64", "Float32", "bool[pyarrow]", "double[pyarrow]"]
FORMS = {"whole": lambda data: data, "values": lambda data: data.values}


def table(dtype):
    return pd.DataFrame({"x": ROWS % 2 * 9 + ROWS / 24, "w": pd.Series(ROWS % 3 > 0).astype(dtype)})


def fit(X, weights=None):
    return KSil(2, init=[[0, 0], [9, 1]], temperature=1).fit(X, sample_weight=weights)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("dtype", ["bool", "uint8", *NULLABLE])
def test_columns_and_weights_may_be_of_any_numeric_type(dtype, form):
    local, frame = table(float), dd.from_pandas(table(dtype), npartitions=2)
    expected = fit(local, local["w"])
    model = fit(form(frame), form(frame["w"]))
    assert_allclose(model.cluster_centers_, expected.cluster_centers_)
    assert_array_equal(model.predict(form(frame)).compute(), expected.labels_)


@pytest.mark.parametrize("dtype", ["category", "Sparse[int64]"])
def test_numbers_count_however_they_are_stored(dtype):
    frame = dd.from_pandas(table(int).astype({"w": dtype}), npartitions=2)
    assert_allclose(fit(frame).cluster_centers_, fit(table(float)).cluster_centers_)


def test_single_precision_is_kept():
    frame = dd.from_pandas(table("boolean").astype({"x": "Float32"}), npartitions=2)
    assert fit(frame).cluster_centers_.dtype == np.float32


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("is_local", [True, False])
def test_weights_need_not_be_chunked_as_the_rows_are(form, is_local):
    local = table(float).query("x % 1 > 0.4")
    X = local if is_local else dd.from_pandas(local, npartitions=2)
    weights = dd.from_pandas(table(float), npartitions=4).query("x % 1 > 0.4")["w"]  # One is empty.
    assert_allclose(fit(X, form(weights)).cluster_centers_, fit(local, local["w"]).cluster_centers_)
    with pytest.raises(ValueError, match=r"shape \(14,\), but X has 24 rows"):
        fit(table(float) if is_local else dd.from_pandas(table(float), 2), form(weights))


@pytest.mark.parametrize("dtype", ["float64", *NULLABLE])
def test_a_gap_is_named(dtype):
    gappy = table(dtype)
    gappy.loc[23, "w"] = None
    frame, whole = dd.from_pandas(gappy, npartitions=2), dd.from_pandas(table(float), npartitions=2)
    with pytest.raises(ValueError, match="X has gaps .* in column 'w'"):
        fit(frame)
    with pytest.raises(ValueError, match="X .*NaN"):
        fit(frame.values)
    for form in FORMS.values():
        with pytest.raises(ValueError, match="sample_weight .*NaN"):
            fit(whole, form(frame["w"]))


@pytest.mark.parametrize("cell", ["ripe", pd.Timestamp("2020-01-01")])
def test_a_column_of_other_things_is_named(cell):
    frame = dd.from_pandas(table(float).assign(w=cell), npartitions=2)
    with pytest.raises(ValueError, match="only numbers, unlike column 'w'"):
        fit(frame)
    with pytest.raises(ValueError, match="X must hold only numbers"):
        fit(frame.values)
