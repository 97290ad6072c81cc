"""Collects what a study draws, and writes it out."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from experiments.display.figures import render
from experiments.display.table import Best, Table
from experiments.harness import fingerprints
from experiments.harness.config.study import study_module, study_of
from experiments.harness.results import BORROWED, Results
from ksil.support.cache import atomic_path, digest
from ksil.support.plots import styled
from ksil.support.terminal import tables, tell

_LISTING = ".drawn"
_RECEIPT = ".shown"


class Output:
    """Collects an experiment's tables, figures and CSV files. The hook `draw` is given one.

    Parameters
    ----------
    caveat : str, optional
        What a reader must know of the results. Every table and caption carries it.
    trials : sequence of str, optional
        The names of the trials that are drawn.
    stamp : str, optional
        A warning that is written on the figures themselves.

    Examples
    --------
    >>> from experiments import Output, Table
    >>> output = Output()
    >>> output.table("scores", Table("Scores", ["Method", "ARI"], [["K-Sil", "0.915"]]))
    >>> list(output.files)
    ['scores.md', 'scores.tex']
    """

    def __init__(self, caveat: str = "", trials: Sequence[str] = (), stamp: str = "") -> None:
        self.trials = list(trials)
        self.caveat, self.stamp = caveat, stamp
        self.tables: dict[str, Table] = {}
        self.captions: dict[str, str] = {}
        self.files: dict[str, bytes] = {}
        self.also_shown: list[str] = []  # Tables to print besides the first.
        self.tracks: dict[str, str] = {}  # Of each table or figure that shows only one.

    def table(self, name: str, table: Table) -> None:
        """Add a table, as Markdown and LaTeX. The first one added is printed too.

        Parameters
        ----------
        name : str
            The files' name, without a suffix.
        table : Table
            The table.
        """
        table = replace(table, note=f"{table.note} {self.caveat}".strip())
        self.tables[name] = table
        self.files[f"{name}.md"] = table.markdown().encode()
        self.files[f"{name}.tex"] = table.latex().encode()

    def sections(self, name: str, by_track: Mapping[str, Table]) -> None:
        """Add a table for each track, all in one file. After the first, each is `name/track`."""
        keys = [f"{name}/{track}" if i else name for i, track in enumerate(by_track)]
        for key, (track, table) in zip(keys, by_track.items(), strict=True):
            self.tables[key] = replace(table, note=f"{table.note} {self.caveat}".strip())
            self.tracks[key] = track
        if keys:
            self.files[f"{name}.md"] = "\n".join(self.tables[k].markdown() for k in keys).encode()
            self.files[f"{name}.tex"] = "\n".join(self.tables[k].latex() for k in keys).encode()

    def tables_of(self, *names: str) -> dict[str, Table]:
        """The tables of these names, each with all its sections."""
        return {
            key: table
            for name in names
            for key, table in self.tables.items()
            if key == name or key.startswith(f"{name}/")
        }

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Add a figure, as PNG and PDF.

        Parameters
        ----------
        name : str
            The files' name, without a suffix.
        figure : matplotlib.figure.Figure
            The figure, such as one that `panels` made.
        caption : str
            What stands under it in the report.
        """
        self.captions[name] = f"{caption} {self.caveat}".strip()
        if self.stamp:
            strip = 0.16 / figure.get_figheight()
            figure.set_layout_engine("constrained", rect=(0, strip, 1, 1 - strip))
            figure.text(0.995, 0.005, self.stamp, ha="right", va="bottom", color="#B00020", size=7)
        self.files |= {f"{name}.{suffix}": data for suffix, data in render(figure).items()}

    def csv(self, name: str, rows: pd.DataFrame) -> None:
        """Add a CSV file, with its numbers rounded to nine decimals.

        Parameters
        ----------
        name : str
            The file's name, without a suffix.
        rows : DataFrame
            Its content. The index is left out.
        """
        rows = rows.assign(source="reference run") if self.stamp == BORROWED else rows
        self.files[f"{name}.csv"] = rows.round(9).to_csv(index=False, lineterminator="\n").encode()

    @property
    def _shown(self) -> dict[str, Table]:
        return self.tables_of(*[*self.tables][:1], *self.also_shown)

    def show(self) -> None:
        """Print the first table, and those named in `also_shown`."""
        shown = list(self._shown.values())
        for table in shown:
            for part in table.within(tables.width):
                tables.print(part)
            tell(table.note if table is shown[-1] else table.note.removesuffix(self.caveat))

    def save(self, folder: Path, key: str = "") -> None:
        """Write the files, and remove those of an earlier drawing that this one lacks.

        With a `key`, `recall` can tell that the files are up to date.
        """
        listing = folder / _LISTING
        earlier = listing.read_text("utf-8").splitlines() if listing.exists() else []
        for name in {*earlier, _RECEIPT} - set(self.files):
            (folder / Path(name).name).unlink(missing_ok=True)
        for name, content in (self.files | {_LISTING: "\n".join(self.files).encode()}).items():
            with atomic_path(folder / name) as scratch:
                scratch.write_bytes(content)
        if key:
            shown = {
                name: vars(table)
                | {"rows": [[[c, isinstance(c, Best)] for c in row] for row in table.rows]}
                for name, table in self._shown.items()
            }
            stamps = _stamps(folder, self.files)
            receipt = {"key": key, "files": stamps, "tables": shown, "caveat": self.caveat}
            (folder / _RECEIPT).write_text(json.dumps(receipt), "utf-8")


def _stamps(folder: Path, names: Any) -> dict[str, int]:
    return {name: (folder / name).stat().st_mtime_ns for name in names}


def drawing_key(results: Results) -> str:
    """A hash of all that a drawing depends on: its rows, its config and its code."""
    plan = results.plan
    rows = int(pd.util.hash_pandas_object(results.runs).sum())
    looks = [[results.label(method), results.color(method)] for method in results.methods]
    module, folder = study_module(plan)
    source = fingerprints.of_object(f"{module}.draw", folder)
    source = source | fingerprints.of_object(f"{__name__}.draw")
    return digest(
        [
            rows,
            list(results.runs),
            results.caveat,
            looks,
            plan.experiment,
            plan.config["metric"],
            [plan.config["method"][name] for name in results.methods],
            [plan.config["dataset"].get(name) for name in results.datasets],
            plan.config["objective"],
            source,
        ]
    )


def recall(folder: Path, key: str) -> Output | None:
    """The tables to print, if the folder's files were drawn under this key and are untouched."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        receipt = json.loads((folder / _RECEIPT).read_text("utf-8"))
        if receipt["key"] == key and receipt["files"] == _stamps(folder, receipt["files"]):
            output = Output(receipt["caveat"])
            for name, table in receipt["tables"].items():
                rows = [[Best(c) if is_best else c for c, is_best in row] for row in table["rows"]]
                output.tables[name] = Table(**table | {"rows": rows})
            output.also_shown = list(output.tables)
            return output
    return None


@styled
def draw(results: Results) -> Output:
    stamp = ""
    if results.is_borrowed:
        stamp = BORROWED
    elif len(results.failures):
        stamp = f"{len(results.failures)} trial(s) failed, and are left out."
    output = Output(results.caveat, results.runs["trial"], stamp)
    study_of(results.plan).draw(results, output)
    return output
