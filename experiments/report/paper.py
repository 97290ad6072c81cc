"""Writes the paper's figures and tables under their numbers, from saved results."""

import textwrap
from dataclasses import replace

from matplotlib.figure import Figure

from experiments.display.output import Output
from experiments.display.table import Table
from experiments.harness.config.overrides import command_for
from experiments.harness.config.plan import Plan
from experiments.harness.errors import NoResults
from experiments.harness.query.results import Results
from experiments.report.contents import EXHIBITS
from experiments.report.exhibit import Needs, Part
from experiments.report.saved_results import borrowed_note, noted, saved_results
from ksil.support.plots import styled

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
