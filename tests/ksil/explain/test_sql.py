"""A model's query gives what `predict` gives, in each database."""

import os
import shutil
import sqlite3
import subprocess
import tempfile
from glob import glob

import numpy as np
import pandas as pd
import pytest
import sqlglot
from numpy.testing import assert_array_equal
from sklearn.datasets import load_digits, load_wine, make_blobs, make_moons

import ksil
from tests.conftest import ROOT

TABLE = 'my "rows"; DROP TABLE x'


def in_sqlite(frame, query):
    with sqlite3.connect(":memory:") as database:
        frame.to_sql(TABLE, database, index=False)
        return pd.read_sql(query, database)


def in_duckdb(frame, query):
    database = pytest.importorskip("duckdb").connect()
    database.register(TABLE, frame)
    database.execute("SET TimeZone = 'Asia/Kolkata'")
    return database.execute(query).df()


@pytest.fixture(scope="module")
def in_postgres():
    psycopg = pytest.importorskip("psycopg")
    path = os.pathsep.join([os.environ["PATH"], *glob("/usr/lib/postgresql/*/bin")])
    if not (control := shutil.which("pg_ctl", path=path)):
        pytest.skip("PostgreSQL's server is not installed")
    user = "postgres" if hasattr(os, "geteuid") and os.geteuid() == 0 else None  # It refuses root.
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def pg_ctl(*words):
            words = [control, "-s", "-D", f"{folder}/data", *words]
            subprocess.run(words, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        pg_ctl("init", "-o", "-U me -E UTF8 --locale=C --no-sync")
        pg_ctl("start", "-o", f"-k {folder} -h '' -c timezone=America/St_Johns")
        database = psycopg.connect(host=folder, user="me", dbname="postgres")

        def run(frame, query):
            types = {"f": "float8", "i": "bigint", "b": "boolean", "M": "timestamp"}
            columns = ", ".join(
                f"{quoted(name)} {types.get(dtype.kind, 'text')}{'tz' * hasattr(dtype, 'tz')}"
                for name, dtype in frame.dtypes.items()
            )
            with database.transaction(force_rollback=True), database.cursor() as cursor:
                cursor.execute(f"CREATE TABLE {quoted(TABLE)} ({columns})")
                with cursor.copy(f"COPY {quoted(TABLE)} FROM STDIN") as copy:
                    for row in frame.astype(object).where(frame.notna(), None).to_numpy():
                        copy.write_row(row.tolist())
                rows = cursor.execute(query).fetchall()
                return pd.DataFrame(rows, columns=[each.name for each in cursor.description])

        yield run
        database.close()
        pg_ctl("stop", "-m", "immediate")


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


@pytest.fixture(params=["sqlite", "duckdb", "postgres"])
def run(request):
    """Gives a model's output for a frame, which is the same with the dialect named or not."""
    name = request.param
    database = (
        globals()[f"in_{name}"] if name != "postgres" else request.getfixturevalue("in_postgres")
    )

    def run(model, frame, **options):
        plain, named = (database(frame, model.to_sql(TABLE, d, **options)) for d in (None, name))
        pd.testing.assert_frame_equal(plain, named, check_dtype=False)
        return named

    return run


def assert_as_predicted(run, model, frame):
    found, expected = run(model, frame), model.apply(frame).table
    assert list(found) == [*frame, "cluster", "cluster_name"]
    assert found["cluster"].fillna(-1).tolist() == expected["cluster"].fillna(-1).tolist()
    assert found["cluster_name"].fillna("").tolist() == expected["cluster_name"].fillna("").tolist()


GROUPS, NOISE = np.arange(90) % 3, np.random.default_rng(0).random(90)
HOURS = pd.to_timedelta(GROUPS * 48 + NOISE * 23, "h").round("s")
COLUMNS = {
    "number": GROUPS * 10 + NOISE,
    "tiny": (GROUPS * 10 + NOISE) * 1e-9,
    "float32": (GROUPS * 0.1).astype(np.float32),
    "level": np.array(["O'Hara\\", 'a "b" -- t._k0', "x\ny"])[GROUPS],
    "spellings": np.where(
        GROUPS, np.array(["", "É", "b"])[GROUPS], np.where(NOISE < 0.5, "web", "Web. ")
    ),
    "case": np.array(["AA", "Aa", "aa"])[GROUPS],
    "ordered": pd.Categorical.from_codes(GROUPS, ["S", "M", "L"], ordered=True),
    "scale": np.array(["Agree", "Neutral", "Disagree"])[GROUPS],
    "yes": np.where(GROUPS, "SÍ", "No"),
    "boolean": pd.array(GROUPS > 0),
    "choices": np.array(["Jazz; Folk", "Folk", "Rap; Jazz; Folk"])[GROUPS],
    "date": pd.Timestamp("2024-02-27") + HOURS,
    "zone": (pd.Timestamp("2023-12-29", tz="UTC") + HOURS).tz_convert("Australia/Adelaide"),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_each_kind_of_column_is_read_as_predict_reads_it(run, kind):
    frame = pd.DataFrame({'it\'s "it" ': COLUMNS[kind]})
    result = ksil.cluster(frame, 2 if kind in ("yes", "boolean") else 3, dates=True)
    assert result.rules[["precision", "recall"]].to_numpy().tolist() == [[1, 1]] * result.k
    assert_array_equal(run(result, frame, rules=True)["rule_cluster"], result.labels)
    frame.iloc[::7] = None
    assert_as_predicted(run, result.model, frame)
    assert run(result, frame, rules=True)["rule_cluster"].notna().all()


def parcels():
    return pd.read_csv(ROOT / "tests/released/1c46411/models/parcels.csv").iloc[:, :6]


WINE = load_wine(as_frame=True).data
MOONS = pd.DataFrame(make_moons(400, noise=0.03, random_state=0)[0], columns=["x", "y"])
VECTORS = pd.DataFrame(make_blobs(90, 8, cluster_std=5, random_state=0)[0]).add_prefix("v")
WAYS = {
    "consensus": (WINE, lambda f: ksil.cluster(f, 3)),
    "pca": (WINE, lambda f: ksil.cluster(f, 20, representation="pca")),
    "sized": (WINE, lambda f: ksil.cluster(f, 5, min_size=0.19, column_weights={"ash": 2.5})),
    "edited": (parcels(), lambda f: ksil.cluster(f, 3).split(0, 3).merge(1, 3).split(1)),
    "pieces": (MOONS, lambda f: ksil.cluster(f, 2)),
    "embedding": (VECTORS, lambda f: ksil.cluster(f, 3, kind="embedding")),
}


@pytest.fixture(scope="module", params=WAYS)
def fitted(request):
    frame, fit = WAYS[request.param]
    return frame, fit(frame).model


def test_each_way_of_clustering_is_followed(run, fitted):
    frame, model = fitted
    slipped = frame.head(20).assign(**{frame.columns[1]: 1e7})
    assert_as_predicted(run, model, pd.concat([frame, slipped], ignore_index=True))


def test_digits():
    frame = load_digits(as_frame=True).data[:600]
    result = ksil.cluster(frame, 10)
    assert_array_equal(in_sqlite(frame, result.to_sql(TABLE))["cluster"], result.labels)


def test_other_cases_gaps_and_a_column_called_cluster(run):
    tiers = np.array(["gold", "silver", "NA"])[GROUPS]
    frame = pd.DataFrame(
        {"Cluster": "a", "tier": tiers, "x": np.where(NOISE < 0.2, -999, GROUPS * 9 + NOISE)}
    )
    result = ksil.cluster(frame, 3, missing="-999")
    frame["tier"] = frame["tier"].str.title()
    found = run(result, frame)
    assert list(found) == [*frame, "cluster_2", "cluster_name_2"]
    assert_array_equal(found["cluster_2"], result.labels)
    assert_array_equal(run(result, frame, rules=True)["rule_cluster"], result.rule_labels)


def test_numbers_that_a_database_holds_as_the_files_texts(run):
    prices = [f"R$ {x:,.2f}".translate(str.maketrans(",.", ".,")) for x in GROUPS * 900 + NOISE]
    frame = pd.DataFrame({"price": prices, "x": np.where(NOISE < 0.2, "n/a", GROUPS.astype(str))})
    assert_as_predicted(run, ksil.cluster(frame, 3).model, frame)


def test_a_cell_that_predict_refuses_gets_no_cluster(run):
    frame = pd.DataFrame({"paid": COLUMNS["yes"], "x": GROUPS + NOISE})
    result = ksil.cluster(frame, 2)
    frame.loc[0, "paid"] = "perhaps"
    assert run(result, frame)["cluster"].isna().tolist() == [True] + [False] * 89


@pytest.mark.parametrize("rules", [False, True])
def test_a_backslash_stays_text_in_mysql(rules):
    levels = ["x\\", "' or 1 --", "z"]
    query = ksil.cluster({"a`b": np.array(levels)[GROUPS]}, 3).to_sql("t", "mysql", rules)
    texts = {each.name for each in sqlglot.parse_one(query, "mysql").find_all(sqlglot.exp.Literal)}
    assert len(texts & set(levels)) >= 2 and "`a``b`" in query


def test_what_no_query_can_do_is_named():
    result = ksil.cluster({"x": GROUPS + NOISE, "v": np.c_[GROUPS, NOISE].tolist()}, 3)
    with pytest.raises(ksil.DataError, match="column 'v'.*rules=True"):
        result.to_sql("t")
    with pytest.raises(ksil.DataError, match="Bad dialect.*postgres"):
        result.to_sql("t", "postgre", rules=True)
