"""Writes the paper's figures and tables under its numbers, from saved results."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from experiments.display.output import Output
from experiments.display.table import Table
from experiments.harness.config.overrides import command_for
from experiments.harness.config.plan import Plan
from experiments.harness.errors import NoResults
from experiments.harness.results import Results
from experiments.report import paper_figures as figures
from experiments.report import paper_tables as tables
from experiments.report.measures import PAPER_METHODS
from experiments.report.saved_results import (
    Needs,
    Part,
    borrowed_note,
    noted,
    saved_results,
)
from ksil.support.plots import styled

_STEMS = {"figure": "figure_{:02}", "table": "table_{}"}
_CONVERGENCE_PANELS = {
    3: ("mice_protein", "vehicle", "stl10"),
    10: ("leukemia", "ionosphere", "diabetes"),
    11: ("wine", "breast_cancer", "htru2"),
    12: ("sms_spam", "minds14", "bbc_news"),
    13: ("r8", "banking77", "clinc150"),
}
_ONE_RUN = "The run with the first seed. A dotted line marks its last iteration."
_MEAN_CURVE = (
    "K-Sil's mean over seeds, then datasets. Datasets with a small true k drop out on the left."
)
_MAIN = [Needs("main_table", PAPER_METHODS)]


class Exhibit(NamedTuple):
    """`draw` takes a `Part` for each of `needs`, and gives a figure or a table."""

    kind: str
    number: int
    title: str
    draw: Callable[..., Any]
    needs: Sequence[Needs]
    note: str = ""

    @property
    def label(self) -> str:
        return f"{self.kind.capitalize()} {self.number}"

    @property
    def stem(self) -> str:
        return _STEMS[self.kind].format(self.number)


FIGURES = sorted(
    [
        Exhibit(
            "figure",
            1,
            "Weights at a low and a high temperature",
            figures.weights,
            [Needs("temperature", datasets=["blobs"])],
            "Each point's weight over its cluster's mean weight. Red is high.",
        ),
        Exhibit(
            "figure",
            2,
            "ACC by percentile of s, before and after UMAP",
            figures.accuracy_by_margin,
            [Needs("confidence", ["kmeans"], ["mice_protein", "vehicle"])],
            "After a k-means run. Means and 95% t-intervals over seeds.",
        ),
        *(
            Exhibit(
                "figure",
                number,
                f"Centre movement and weight correlation: {', '.join(datasets)}",
                figures.settling,
                [Needs("convergence", datasets=datasets)],
                _ONE_RUN,
            )
            for number, datasets in _CONVERGENCE_PANELS.items()
        ),
        Exhibit(
            "figure",
            4,
            "ARI and SIL at a wrong k",
            figures.ari_and_sil_by_k,
            [Needs("misspecified_k")],
            _MEAN_CURVE,
        ),
        Exhibit(
            "figure",
            5,
            "K-Sil's change over k-means from k-means++ starts",
            figures.relative_changes,
            [Needs("kpp", ["kmeans", "ksil"])],
            "The relative change of the mean over seeds. Losses are red.",
        ),
        Exhibit(
            "figure",
            6,
            "K-Sil under outliers",
            figures.outliers,
            [Needs("stress", datasets=["mice_protein", "r8"])],
            "Mean ± sd over seeds. A replaced row is scored against its old class.",
        ),
        Exhibit(
            "figure",
            7,
            "Mean ranks by weighting signal and by τ0",
            figures.ablation_ranks,
            [Needs("ablation_signal", ["ksil", "a_ksil", "b_ksil"]), Needs("ablation_temperature")],
            "Ranks over SIL, ACC, NMI and ARI; higher is better. Mean ± SEM over seeds.",
        ),
        Exhibit(
            "figure",
            8,
            "The four metrics by η",
            figures.learning_rates,
            [Needs("ablation_learning_rate")],
            "Means over seeds, then datasets, ± the standard error that the seeds give.",
        ),
        Exhibit(
            "figure",
            9,
            "ACC at a wrong k",
            figures.acc_by_k,
            [Needs("misspecified_k")],
            _MEAN_CURVE,
        ),
        Exhibit(
            "figure",
            14,
            "SSE and silhouette by iteration",
            figures.objectives,
            [Needs("convergence", datasets=["bbc_news", "mice_protein", "htru2"])],
            f"The silhouette is SIL, the mean margin. {_ONE_RUN}",
        ),
    ],
    key=lambda exhibit: exhibit.number,
)
TABLES = [
    Exhibit(
        "table",
        1,
        "SIL, ACC, NMI and ARI",
        tables.quality,
        _MAIN,
        "SIL is the mean margin against a method's own centres, not the classical silhouette.",
    ),
    Exhibit("table", 2, "Intervals and run times", tables.intervals, _MAIN),
    Exhibit(
        "table",
        3,
        "s against the classical silhouette",
        tables.proxy,
        [Needs("proxy_vs_exact", ["kmeans"])],
    ),
    Exhibit(
        "table", 4, "AMI and Davies-Bouldin", tables.ami_and_db, _MAIN, "A lower DB is better."
    ),
    Exhibit(
        "table",
        5,
        "The τ0 rule's diagnostics",
        tables.temperature_rule,
        [Needs("initial_temperature")],
    ),
]
EXHIBITS = {exhibit.label: exhibit for exhibit in [*FIGURES, *TABLES]}
_CHARACTERS_PER_INCH = 16


@styled
def build(plan: Plan, drawn: dict[str, Output]) -> Output:
    names = [needs.experiment for exhibit in EXHIBITS.values() for needs in exhibit.needs]
    saved = {name: saved_results(plan.sibling(name)) for name in dict.fromkeys(names)}
    if not any(saved.values()):
        raise NoResults("any experiment", command_for(plan.sibling("all")))

    output = Output()
    rows = []
    for exhibit in EXHIBITS.values():
        parts = [_part(plan, needs, saved[needs.experiment]) for needs in exhibit.needs]
        made = exhibit.draw(*parts)
        warning = _warning(parts)
        notes = [exhibit.note, f"Protocol: {plan.protocol}.", warning]
        if isinstance(made, Table):
            made = replace(made, title=exhibit.title, number=exhibit.number)
            output.table(exhibit.stem, noted(made, *notes))
        else:
            _stamp(made, warning)
            caption = " ".join(filter(None, [f"{exhibit.label}. {exhibit.title}.", *notes]))
            output.figure(exhibit.stem, made, caption)
        rows.append([exhibit.stem, exhibit.title, _absent(parts)])
    header = ["File", "Shows", "Not run"]
    contents = Table(plan.title, header, rows, borrowed_note(*saved.values()), 3)
    output.tables = {"contents": contents} | output.tables  # The first is the one that is printed.
    return output


def _part(plan: Plan, needs: Needs, results: Results | None) -> Part:
    labels = {name: plan.config["method"][name].get("label", name) for name in needs.methods}
    datasets = list(needs.datasets or plan.config["suites"]["paper"])
    return Part(needs.experiment, datasets, labels, results)


def _absent(parts: list[Part]) -> str:
    return ", ".join(dict.fromkeys(name for part in parts for name in part.absent))


def _warning(parts: list[Part]) -> str:
    gaps = f"Not run: {absent}." if (absent := _absent(parts)) else ""
    return f"{borrowed_note(*(part.results for part in parts))} {gaps}".strip()


def _stamp(figure: Figure, warning: str) -> None:
    """Write the warning on the figure itself, since a caption does not travel with the file."""
    if warning:
        lines = textwrap.fill(warning, int(figure.get_figwidth() * _CHARACTERS_PER_INCH))
        figure.supxlabel(lines, fontsize=7.5, style="italic")
