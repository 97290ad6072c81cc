"""The leaderboard's standings, tuning and ablations, on made-up rows."""

import io
import re

import numpy as np
import pandas as pd
import pytest

from experiments.display.comparison import bootstrap_intervals
from experiments.display.credits import known_entries
from experiments.display.leaderboard import draw_leaderboard
from experiments.display.output import Output
from experiments.display.table import Table
from experiments.harness.config.catalogue import default_config
from tests.experiments.made_up import drawn, results_of, rows

REAL = [f"real/{i}" for i in range(8)]
SHAPES = ["sipu/birch1", "sipu/jain", "fcps/lsun"]
FACTS = {
    "real/0": {"rows": 2000, "source_rows": 2000, "imbalance": 9.0},
    "sipu/birch1": {"rows": 3000, "source_rows": 100_000},
    "tables/cars": {"track": "mixed"},
}


def csv(output, name):
    return pd.read_csv(io.BytesIO(output.files[f"{name}.csv"]))


def text(output, name):
    return output.files[name].decode()


def rising(base):
    return lambda dataset, seed: base + int(dataset[-1]) / 100


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    """Spectral would lead a pooled table, though it is last on real data."""
    runs = rows(REAL, {"ward": rising(0.5), "ksil_full": 0.45, "spectral": rising(0.3)})
    runs += rows(SHAPES, {"ward": 0.1, "ksil_full": 0.2, "spectral": 1.0})
    runs += rows(["tables/cars"], {"ward": 0.3, "ksil_full": 0.2, "spectral": 0.1})
    return drawn(results_of(tmp_path_factory.mktemp("board"), runs, FACTS))


def test_each_track_has_its_own_ranks_tests_and_diagram(board):
    ranks = csv(board, "leaderboard")
    assert list(ranks)[:3] == ["method", "rank", "ari"]
    assert ranks.groupby("track", sort=False)["method"].agg(list).to_dict() == {
        "numeric": ["ward", "ksil_full", "spectral"],
        "mixed": ["ward", "ksil_full", "spectral"],
        "shapes": ["spectral", "ksil_full", "ward"],
    }
    tests = csv(board, "paired_tests").set_index(["track", "rival"])
    assert tests.loc[("numeric", "spectral"), ["outcome", "ahead"]].tolist() == ["win", 8]
    assert tests.loc[("shapes", "spectral"), ["outcome", "behind"]].tolist() == ["tie", 3]
    counts = [
        re.search(r"on (\d+)", a.get_title())[1] for a in board.figures["critical_difference"].axes
    ]
    assert counts == ["8", "1", "3"] and len(board.figures["quality_time"].axes) == 3
    assert len(board.figures["critical_difference_shapes"].axes) == 1
    labels = re.findall(r"\\label\{(.*?)\}", text(board, "scores_ari.tex"))
    assert labels == [f"tab:leaderboard-ari{end}" for end in ("", "-mixed", "-shapes")]
    assert set(csv(board, "summary")["track"]) == {"numeric", "mixed", "shapes"}


def test_the_notes_name_samples_encoding_and_where_a_method_was_developed(board):
    for name in ("leaderboard.md", "scores_ari.md", "leaderboard.html"):
        assert "sipu/birch1 (3,000 of 100,000 rows)" in text(board, name)
    real, mixed, shapes = board.tables_of("leaderboard").values()
    assert "a column for each level" in mixed.note and "level" not in real.note
    assert "†" not in real.markdown() and "K-Sil recipe †" in shapes.markdown()
    assert "K-Sil recipe on 3 of 3" in shapes.note and "ARI, noise assigned" in real.header


def test_the_breakdown_stays_within_a_track(board):
    means = csv(board, "breakdown").query("track == 'numeric' and method == 'ward'")
    assert means.set_index(["factor", "group"])["mean"].to_dict() == pytest.approx(
        {("rows", "≤300"): 0.54, ("rows", ">1,000"): 0.5}
        | {("imbalance", "≤1.5"): 0.54, ("imbalance", ">5"): 0.5}
    )


def test_the_datasets_and_the_bibliography_are_those_that_were_used(board):
    row = "| sipu/birch1 | Fränti, Sieranoja and colleagues; Gagolewski's suite | 3,000 of"
    assert row in text(board, "datasets.md")
    bibliography = text(board, "references.bib")
    keys = set(re.findall(r"^@\w+\{(.*),", bibliography, re.M))
    assert {"gagolewski2022", "ultsch2005", "ward1963", "semoglou2026", "hubert1985"} < keys
    assert not {"jeon2025", "graves2010", "traag2019"} & keys
    assert bibliography.startswith("% No entry is known for: real/0")


def test_every_built_in_key_has_an_entry():
    config = default_config()
    entries = [
        entry for group in ("dataset", "method", "metric") for entry in config[group].values()
    ]
    assert {key for entry in entries for key in entry.get("cite", [])} <= set(known_entries())


def test_the_bootstrap_is_seeded_and_as_wide_as_theory_says():
    scores = pd.DataFrame({"a": np.random.default_rng(1).normal(size=200)})
    found = bootstrap_intervals(scores)
    assert found.equals(bootstrap_intervals(scores[::-1]))
    half = 1.96 * scores["a"].sem()
    assert found.loc["a"].tolist() == pytest.approx(scores["a"].mean() + [-half, half], abs=0.01)
    assert bootstrap_intervals(scores[:1]).isna().all(axis=None)


def test_served_rows_are_marked_and_never_timed(tmp_path):
    served = {"reference": "scikit-learn 1.5.0", "seconds": None}
    runs = rows(REAL, {"mine": 0.5}) + rows(REAL, {"ward": 0.6}, **served)
    runs += rows(REAL[:4], {"birch": 0.4}, **served) + rows(REAL[4:], {"birch": 0.4})
    output = drawn(results_of(tmp_path, runs))
    table = output.tables["leaderboard"]
    assert {row[0]: row[-1] for row in table.rows} == {
        "Ward ‡": "n/a",
        "mine": "0.5000",
        "Birch ‡": "n/a",
    }
    assert "scikit-learn 1.5.0" in table.note and "‡" in text(output, "scores_ari.md")
    (axes,) = output.figures["quality_time"].axes
    assert axes.get_legend_handles_labels()[1] == ["mine"] and "2 more" in axes.get_xlabel()
    by_time = drawn(results_of(tmp_path, runs, objective="seconds"))
    assert csv(by_time, "leaderboard")["method"].tolist() == ["mine"]


def test_a_method_that_skipped_a_track_or_a_metric_takes_no_score_there(tmp_path):
    runs = rows(REAL, {"mine": 0.9}) + rows(REAL, {"ward": 0.5}, ari_assigned=None)
    output = drawn(results_of(tmp_path, runs + rows(SHAPES, {"ward": 0.5})))
    ranks = csv(output, "leaderboard").set_index(["track", "method"])
    assert list(ranks.index) == [("numeric", "mine"), ("numeric", "ward"), ("shapes", "ward")]
    assert np.isnan(ranks.loc[("numeric", "ward"), "ari_assigned"])
    assert "Not ranked here: mine." in output.tables["leaderboard/shapes"].note


def test_tuned_meets_tuned_at_the_shared_seed_and_within_a_track(tmp_path):
    datasets = REAL + SHAPES
    # At its further seed, Ward's default is far better than any setting at the shared one.
    runs = rows(datasets, {"ward": lambda _, seed: 0.3 + 0.6 * seed, "birch": 0.4}, (0, 1))
    single = {"ward": lambda dataset, _: 0.5 if dataset in REAL else 0.1}
    runs += rows(datasets, single, variant={"linkage": "single"})
    output = drawn(results_of(tmp_path, runs))
    gains = csv(output, "tuning").set_index("track")
    assert gains["default"].tolist() == [0.3, 0.3]
    assert gains["chosen_elsewhere"].to_dict() == {"numeric": 0.5, "shapes": 0.3}
    assert gains["best_setting"].tolist() == ["linkage=single", "linkage=ward"]
    places = csv(output, "tuned").query("method == 'ward'")
    assert places[["default_place", "tuned_place"]].to_numpy().tolist() == [[2, 1], [2, 2]]
    assert set(csv(output, "leaderboard")["method"]) == {"ward", "birch"}
    assert output.figures["sensitivity"].axes[0].get_xlabel() == "linkage"


@pytest.mark.parametrize("experiment", ["leaderboard", "main_table"])
def test_ablations_are_neither_entrants_nor_settings_nor_in_the_correction(tmp_path, experiment):
    whole = rows(REAL[:7], {"ksil": rising(0.5), "ward": 0.2}, range(7))
    part = rows(REAL[:7], {"ksil": rising(0.4)}, range(7), variant={"ablation": "no_weights"})
    plain, ablated = (
        drawn(results_of(tmp_path / str(len(runs)), runs, experiment=experiment))
        for runs in (whole, whole + part)
    )
    for name in ("paired_tests.csv", "scores_ari.md"):
        assert ablated.files[name] == plain.files[name]
    assert "tuning.csv" not in ablated.files and "ablations.md" not in plain.files
    (found,) = csv(ablated, "ablations").itertuples()
    assert (found.method, found.ablation, found.worse) == ("ksil", "no_weights", 7)
    assert (found.change, found.p) == pytest.approx((-0.1, 2 / 2**7))


def test_a_study_adds_a_table_of_its_own_to_each_track(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.display.output.render", lambda _: {"png": b""})
    results, output = results_of(tmp_path, rows(REAL + SHAPES, {"ward": 0.5})), Output()

    def own(board):
        return Table(board.track.heading("Own"), ["Datasets"], [[str(len(board.track.facts))]])

    draw_leaderboard(results, output, {"own": own})
    assert [table.rows for table in output.tables_of("own").values()] == [[["8"]], [["3"]]]
    assert "<h3>Own: synthetic shapes</h3>" in text(output, "leaderboard.html")
