"""Rules, and the same rules as SQL."""

import re
import sqlite3

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import ksil
from ksil.explain.profiles import profiled_columns
from tests.ksil.tables.test_upstream_tables import ENTRIES

TABLE = 'my "rows"; DROP TABLE x'


def in_sqlite(frame, query):
    with sqlite3.connect(":memory:") as database:
        frame.to_sql(TABLE, database, index=False)
        return pd.read_sql(query, database)


def in_duckdb(frame, query):
    database = pytest.importorskip("duckdb").connect()
    database.register(TABLE, frame)
    return database.execute(query).df()


@pytest.fixture(params=[in_sqlite, in_duckdb])
def run(request):
    return request.param


def groups_by(kind, n=300):
    groups, rng = np.arange(n) % 3, np.random.default_rng(0)
    columns = {
        "number": groups * 10 + rng.normal(size=n),
        "tiny": (groups * 10 + rng.normal(size=n)) * 1e-9,
        "float32": (groups * 0.1).astype(np.float32),
        "level": np.array(["O'Hara", 'a "b" -- c', "x\ny"])[groups],
        "spellings": np.where(
            groups == 0, rng.choice(["web", "Web "], n), np.array(["", "a", "b"])[groups]
        ),
        "ordered": pd.Categorical.from_codes(groups, ["low", "mid", "high"], ordered=True),
        "yes": np.where(groups, "Yes", "No"),
        "boolean": pd.array(groups > 0),
        "date": pd.Timestamp("2024-01-01") + pd.to_timedelta(groups * 90 + rng.random(n) * 9, "D"),
    }
    return pd.DataFrame({'it\'s "it"': columns[kind]}), len(
        set(groups > 0) if kind in ("yes", "boolean") else set(groups)
    )


@pytest.mark.parametrize(
    "kind", ["number", "tiny", "float32", "level", "spellings", "ordered", "yes", "boolean", "date"]
)
def test_each_kind_of_column_runs_as_sql(run, kind):
    frame, k = groups_by(kind)
    result = ksil.cluster(frame, k, dates=True)
    assert result.rules[["precision", "recall"]].to_numpy().tolist() == [[1, 1]] * k
    assert_array_equal(run(frame, result.to_sql(TABLE))["cluster"], result.labels)
    frame.iloc[::7] = None
    assert run(frame, result.to_sql(TABLE))["cluster"].notna().all()


def test_a_marker_for_gaps_is_a_gap_in_sql_too(run):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(300, 2)) + np.arange(300)[:, None] % 2 * [9, 3])
    frame = frame.add_prefix("x").round(2)
    frame.loc[1::10, "x0"] = -999
    result = ksil.cluster(frame, 2, missing="-999")
    assert "NULLIF" in result.to_sql(TABLE)
    assert_array_equal(run(frame, result.to_sql(TABLE))["cluster"], result.rule_labels)


@pytest.mark.parametrize("entry", ENTRIES or [None], ids=lambda entry: entry and entry.name)
def test_real_tables_get_true_names_and_their_rules_run(shared, entry):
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
        ruled = run(frame, result.to_sql(TABLE)).iloc[:, -1]
        assert_array_equal(ruled, result.rule_labels[result.labels >= 0])
    stated = float(re.search(r"on ([\d.]+)%", result.to_sql(TABLE))[1]) / 100
    assert (ruled == labels).mean() >= stated - 0.1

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
