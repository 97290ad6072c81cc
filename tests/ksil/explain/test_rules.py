"""Rules and names."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import ksil
from ksil.explain.profiles import profiled_columns
from tests.ksil.explain.test_sql import TABLE, in_duckdb, in_sqlite
from tests.ksil.tables.test_upstream_tables import ENTRIES

TOO_WIDE = {"pd_speech"}


@pytest.mark.parametrize("entry", ENTRIES or [None], ids=lambda entry: entry and entry.name)
def test_real_tables_get_true_names_and_their_queries_run(shared, entry):
    result = ksil.cluster(shared / "datasets/tables" / entry.path, 5, drop=entry.label.split("+"))
    header = result.rows.table.header
    frame = result.table.iloc[:, : len(header)].set_axis(result.rows.table.names, axis=1)
    for column in profiled_columns(result.rows):  # A database has NULL where a file has NA or ?.
        frame[column.name] = frame[column.name].where(
            result.rows.for_every_row(column.is_known, False)
        )
    frame = frame.infer_objects()[result.labels >= 0]
    labels = result.labels[result.labels >= 0]

    for run in (in_sqlite, in_duckdb):
        ruled = run(frame, result.to_sql(TABLE, rules=True))["rule_cluster"]
        assert_array_equal(ruled, result.rule_labels[result.labels >= 0])
    stated = float(re.search(r"on ([\d.]+)%", result.to_sql(TABLE, rules=True))[1]) / 100
    assert (ruled == labels).mean() >= stated - 0.1
    if entry.name in TOO_WIDE:
        with pytest.raises(ksil.DataError, match="too large for a query.*rules=True"):
            result.to_sql(TABLE)
    else:
        assert_array_equal(in_sqlite(frame, result.to_sql(TABLE)).iloc[:, -2], labels)

    terms = [frozenset(name.split(", ")) for name in result.names]
    assert len(set(terms)) == result.k
    for cluster, name in enumerate(result.names):
        if name != f"cluster {cluster}":
            parts = name.removesuffix(f" ({cluster})").split(", ")
            holds = np.logical_and.reduce([true_of(frame, part) for part in parts])
            assert holds[labels == cluster].mean() > 0.5, name
            assert holds[labels == cluster].mean() > holds[labels != cluster].mean(), name


def true_of(frame, term):
    """Reads a name's term as a person would, from the table's own cells."""
    if (match := re.fullmatch(r"(very )?(high|low) (.+)", term)) and match[3] in frame:
        values, sign = pd.to_numeric(frame[match[3]]), 1 if match[2] == "high" else -1
        return (
            (sign * values > (sign * values).quantile(0.75 if match[1] else 0.5))
            .fillna(False)
            .to_numpy(bool)
        )
    if term.removeprefix("not ") in frame:
        words = (
            ["no", "n", "false", "f", "0", "0.0"]
            if term not in frame
            else ["yes", "y", "true", "t", "1", "1.0"]
        )
        return frame[term.removeprefix("not ")].astype(str).str.lower().isin(words).to_numpy()
    column = max((name for name in frame if term.startswith(f"{name} ")), key=len)
    value, cells = term.removeprefix(f"{column} "), frame[column]
    if pd.api.types.is_numeric_dtype(cells):
        return np.isclose(cells.astype(float), float(value.replace(",", "")), rtol=5e-3)
    return (cells.astype(str).str.strip().str.lower() == value.lower()).to_numpy()


def test_an_odd_row_gets_no_clause_of_its_own(shared):
    result = ksil.cluster(shared / "datasets/mixed/penguins.csv", 6)
    assert "is missing" not in result.rules.to_string()


def test_an_embedding_has_no_rules():
    vectors = np.random.default_rng(0).normal(size=(60, 8))
    with pytest.raises(ksil.DataError, match="no rules"):
        _ = ksil.cluster(vectors, 2, kind="embedding").rules


def test_a_far_row_is_blamed_on_its_columns(tmp_path):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 12)) + np.arange(400)[:, None] % 2 * 40
    X[0, [10, 11]] = 90
    frame = pd.DataFrame(X.round(1)).add_prefix("x")
    result = ksil.cluster(frame, 2, report=tmp_path / "page.html")
    assert re.fullmatch(r"far from any cluster, as x1. is 90 and x1. is 90", result.misfits[0])
    table = (tmp_path / "page.html").read_text("utf-8").partition('id="misfits"')[2]
    assert "<th>x10</th>" in table and "<th>x11</th>" in table
