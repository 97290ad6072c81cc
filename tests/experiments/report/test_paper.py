import shutil
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb

from experiments.display import figures
from experiments.display.output import Output
from experiments.harness.results import REFERENCE_ROOT
from ksil.preprocessing.steps import apply_steps, fit_steps
from ksil.support.plots import styled
from tests.conftest import ROOT

FIGURES = [f"figure_{number:02}" for number in range(1, 15)]
BORROWED = "From the reference run, not from local results"
TABLES = [f"table_{number}" for number in range(1, 6)]
REFERENCE = REFERENCE_ROOT / "published"


@pytest.fixture
def paper(bench, tmp_path, monkeypatch):
    """Draws the paper. Gives its figures, unrendered, and its tables' Markdown, by name."""

    def draw(*words):
        made = {}
        monkeypatch.setattr(
            Output, "figure", lambda _, name, figure, caption: made.update({name: figure})
        )
        status, _, err = bench("experiment=paper", "action=plot", *words)
        assert status == 0, err
        (folder,) = (tmp_path / "out").glob("*/paper")
        return made | {name: (folder / f"{name}.md").read_text("utf-8") for name in TABLES}

    return draw


def footer(figure):
    return " ".join(figure.get_supxlabel().split())


def titles(figure):
    return [axes.get_title() for axes in figure.axes if axes.get_title()]


def gaps(figure):
    return [a.get_title() for a in figure.axes if "not run" in [t.get_text() for t in a.texts]]


def hue(color):
    return ("red", "green", "blue")[np.argmax(to_rgb(color))]


def test_a_fresh_clone_gets_every_file_and_each_says_whose_it_is(bench, tmp_path):
    assert bench("experiment=paper", "action=plot")[0] == 0
    folder = tmp_path / "out/published/paper"
    names = {f"{name}.{suffix}" for name in FIGURES for suffix in ("pdf", "png")}
    names |= {f"{name}.{suffix}" for name in TABLES for suffix in ("tex", "md")}
    assert {path.name for path in folder.glob("[!.]*")} == names
    for number, name in enumerate(TABLES, 1):
        markdown, latex = ((folder / f"{name}.{s}").read_text("utf-8") for s in ("md", "tex"))
        assert markdown.startswith(f"### Table {number}. ") and "| stl10 |" not in markdown
        assert all(BORROWED in text and "Not run: stl10." in text for text in (markdown, latex))


def test_the_figures_are_laid_out_as_the_papers(paper):
    made = paper()
    assert all(BORROWED in footer(made[name]) for name in FIGURES)
    assert titles(made["figure_01"]) == ["τ = 0.2", "τ = 2"]
    assert titles(made["figure_03"]) == ["mice_protein", "vehicle", "stl10"]
    assert gaps(made["figure_03"]) == ["stl10"]
    panels = [title for n in (3, 10, 11, 12, 13) for title in titles(made[f"figure_{n:02}"])]
    assert sorted(panels) == sorted(
        pd.read_csv(ROOT / "experiments/report/published/proxy_vs_exact.csv")["dataset"]
    )

    def sides(name):
        return [(a.get_ylabel(), hue(a.lines[0].get_color())) for a in made[name].axes]

    assert (
        sides("figure_10")
        == [("Centre movement", "blue")] * 3 + [("Weight correlation", "red")] * 3
    )
    assert sides("figure_14") == [("SSE", "blue")] * 3 + [("Silhouette", "red")] * 3
    assert sides("figure_06") == [("SIL", "red")] * 4 + [("ARI", "blue")] * 4
    assert titles(made["figure_06"])[1:3] == ["r8, replacement", "mice_protein, injection"]

    changes = pd.read_csv(REFERENCE / "kpp/summary.csv")
    for axes, metric in zip(made["figure_05"].axes, ("sil", "ari", "nmi"), strict=True):
        expected = changes.loc[changes["metric"] == metric, "mean"]
        assert sorted(bar.get_height() for bar in axes.patches) == pytest.approx(
            sorted(expected), abs=1e-8
        )
        assert all((hue(b.get_facecolor()) == "red") == (b.get_height() < 0) for b in axes.patches)


def test_the_main_tables_hold_the_published_numbers(paper):
    row = "|  | K-Sil | " + " | ".join(
        f"**{mean:.3f}**"
        for mean in pd.read_csv(ROOT / "experiments/report/published/main_table.csv")
        .query("dataset == 'wine' and method == 'ksil'")
        .set_index("metric")["mean"][["sil", "acc", "nmi", "ari"]]
    )
    table = paper()["table_1"]
    assert row in table and table.count("\n|") == 2 + 14 * 5 and "Not run: stl10." in table


def test_only_what_is_borrowed_says_so(paper, tmp_path):
    for name in ("main_table", "ablation_signal", "kpp"):
        shutil.copytree(REFERENCE / name, tmp_path / "out/published" / name)
    made = paper()
    assert BORROWED not in made["table_1"] + footer(made["figure_05"])
    assert BORROWED in made["table_3"]
    assert footer(made["figure_07"]) == f"{BORROWED}: ablation_temperature. Not run: stl10."


def test_an_experiment_that_has_not_run_keeps_its_place(paper):
    made = paper("protocol=text")  # Under it the reference has the main table alone.
    assert all(len(gaps(made[name])) == len(made[name].axes) for name in FIGURES)
    assert footer(made["figure_06"]) == "Not run: stress."
    assert made["table_3"].count("\n|") == 2 and "Not run: proxy_vs_exact." in made["table_3"]


def test_a_narrow_run_names_the_rest_in_a_note(paper):
    made = paper("datasets=[wine]", "methods=[ksil]", "seeds=0")
    assert gaps(made["figure_11"]) == ["breast_cancer", "htru2"]
    assert made["table_4"].count("\n|") == 3 and "Not run: leukemia, vehicle" in made["table_4"]


def test_with_no_results_at_all_the_command_is_named(bench, tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.harness.results.REFERENCE_ROOT", tmp_path / "none")
    status, _, err = bench("experiment=paper")
    assert status == 1 and "experiment=all" in err


@pytest.mark.parametrize("n_methods", [3, 8, 20])
@styled
def test_the_rank_diagram_has_no_overlapping_text(n_methods):
    names = [f"A method's name {i}" for i in range(n_methods)]
    ranks = pd.Series(np.linspace(1.5, n_methods - 0.5, n_methods), names)
    figure, (axes, _) = figures.rank_panels(2, n_methods)
    figures.rank_diagram(axes, ranks, names[:2], dict.fromkeys(names, "black"))
    FigureCanvasAgg(figure).draw()
    boxes = [text.get_window_extent() for text in axes.texts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_the_float32_step_casts_fitted_and_new_rows(wine):
    steps, fitted = fit_steps(["float32"], wine[0])
    assert fitted.dtype == apply_steps(steps, wine[0]).dtype == np.float32
    np.testing.assert_allclose(fitted, wine[0], rtol=1e-6)
