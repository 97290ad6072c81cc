"""The clusters of one table, with all that can be said of them."""

import html
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from ksil import metrics
from ksil.auto.candidates import Candidate
from ksil.auto.consensus import Parts
from ksil.auto.sampling import SCORED_ROWS, passes_for, sample_rows
from ksil.auto.stability import stability
from ksil.explain.alternatives import Alternative, describe_alternative
from ksil.explain.names import Sketch
from ksil.explain.profiles import profiled_columns, typical_values
from ksil.recipe import fitting, model_file, summary
from ksil.recipe.assignment import Assignment
from ksil.recipe.inputs import Data
from ksil.recipe.options import Options
from ksil.recipe.outputs import writing
from ksil.recipe.prediction import Predictor
from ksil.report.content import LISTED_MISFITS, Content
from ksil.support.terminal import working


class Clustering(Assignment, Predictor):
    """The clusters of one table. `cluster` makes one, and it shows itself in a notebook.

    Attributes
    ----------
    labels : ndarray of shape (n_rows,)
        Each row's cluster. 0 is the largest, and −1 marks a row that gets none, such as a total.
    k : int
        The number of clusters.
    choice : KChoice or None
        The search behind k, unless k was given. Its silhouettes are those of the clusters that
        each k would deliver, and it also has their `modularities`, `agreements` and `scores`.
    representation : str
        The one asked for, or what "auto" did: "plain", "pieces", "consensus" or "smoothed".
    model : Model
        What places new rows.

    Examples
    --------
    >>> import ksil
    >>> result = ksil.cluster({"grams": [150, 170, 140, 160, 8, 9, 7]}, k=2)
    >>> result.names, result.profile["size"].tolist()
    (['high grams', 'low grams'], [4, 3])
    """

    _other_candidates: tuple[Candidate, ...] = ()  # A result that a release pickled has none.

    def __init__(self, data: Data, found: fitting.Found, seed: int = 0) -> None:
        super().__init__(data, found.fitted.model, found.placed)
        self.fitted, self._candidate, self._seed = found.fitted, found.candidate, seed
        self._other_candidates = found.alternatives
        self.choice, self.representation = self.fitted.choice, self.fitted.representation

    @classmethod
    def fit(cls, data: Data, options: Options) -> Self:
        """Cluster rows that have been read. `cluster` does both.

        Parameters
        ----------
        data : Data
        options : Options

        Returns
        -------
        Clustering
        """
        asked = (options.k, options.representation, options.seed)
        found = fitting.find(data.source, data.X, *asked, Parts())
        return cls(data, found, options.seed).rename(options.names)

    @cached_property
    def stability(self) -> np.ndarray:
        """For each cluster, from 0 to 1: how well it comes back from half of the rows."""
        if self._candidate is None:
            return np.full(self.k, np.nan)
        with working("Testing the clusters' stability"), passes_for(self.data.X):
            return stability(self._candidate, self.placed.labels, self.k, self._seed)

    @property
    def alternatives(self) -> pd.DataFrame:
        """Up to three other good ways to cut the data, from coarse to fine, unless k was given.

        Each has its `k`, its clusters' `sizes` and mean `stability`, its `nesting` in these
        clusters in words, and the share of the rows that are `nested` so.
        """
        return pd.DataFrame(self._alternatives, columns=Alternative._fields)

    @cached_property
    def _alternatives(self) -> list[Alternative]:
        given = self.fitted.prepared, self.placed.labels, self._seed
        with working("Testing the alternatives"), passes_for(self.data.X):
            return [describe_alternative(each, *given) for each in self._other_candidates]

    @cached_property
    def silhouette(self) -> float:
        """The delivered clusters' classical silhouette, on a sample of the prepared rows."""
        return float(self._silhouettes[1].mean())

    @cached_property
    def _silhouettes(self) -> tuple[np.ndarray, np.ndarray]:
        """The labels of a sample of rows, and those rows' classical silhouettes."""
        rows = self._candidate.rows if self._candidate else np.arange(len(self.placed.labels))
        rows = rows[sample_rows(len(rows), SCORED_ROWS, self._seed)]
        labels, X = self.placed.labels[rows], self.fitted.prepared[rows]
        with passes_for(self.data.X):  # In float32, like all else, so that one precision compiles.
            return labels, metrics.silhouettes((X - X.mean(axis=0)).astype(np.float32), labels)

    @cached_property
    def sketches(self) -> list[Sketch]:
        """For each cluster, the columns or phrases that set it apart."""
        return self.data.sketches(self.placed.labels, self.k)

    @cached_property
    def profile(self) -> pd.DataFrame:
        """A row for each cluster: name, size, mean margin, stability, and its typical values."""
        labels, margins, _ = self.placed
        counts = np.maximum(np.bincount(labels, minlength=self.k), 1)
        own = {
            "name": self.names,
            "size": self.sizes,
            "margin": np.bincount(labels, margins, self.k) / counts,
            "stability": self.stability,
        }
        columns = profiled_columns(*self.data.measured, self.data.table.names)
        typical = typical_values(columns, labels, self.k)
        named = {f"typical {name}" if name in own else name: each for name, each in typical.items()}
        return pd.DataFrame(own | named).rename_axis("cluster")

    def save(self, path: str | Path) -> None:
        """Write the model, for `ksil.load` and `ksil predict`.

        Parameters
        ----------
        path : str or Path
            Any name will do; `.ksil` is the usual ending.
        """
        with writing(self._checked(path)) as target:
            model_file.save(self._model(needs_names=True), target)

    def report(self, path: str | Path) -> None:
        """Write one self-contained page that describes the clusters.

        Parameters
        ----------
        path : str or Path
            An HTML file.
        """
        from ksil.report.page import write_html  # Late: it loads the plotting libraries.

        with working("Drawing the report", is_long=True), writing(self._checked(path)) as target:
            write_html(target, self._report_content())

    def summary(self) -> list[str]:
        """Say what the command says of these clusters.

        Returns
        -------
        list of str
            Lines of text.
        """
        curve = summary.curve(self.choice, summary.space_of(self.model)) if self.choice else []
        clusters = summary.cluster_lines(self.placed.labels, self.names, self.stability)
        others = summary.alternative_lines(self._alternatives)
        return curve + self._findings() + clusters + others + self._warnings()

    def write_all(self, options: Options) -> Iterator[Path]:
        """Write the model, the table and the report, where some options name them.

        Parameters
        ----------
        options : Options

        Yields
        ------
        Path
            Each file, once it is written.
        """
        # The quickest first, so that a later failure costs the least.
        writers = {options.save: self.save, options.output: self.write, options.report: self.report}
        for path, write in writers.items():
            if path:
                write(path)
                yield path

    def __repr__(self) -> str:
        return "\n".join([*self.data.table.notes, *self.data.account(), *self.summary()])

    def _repr_html_(self) -> str:
        lines = [
            *self._findings(),
            *self._warnings(),
            *([self.choice.verdict] if self.choice else []),
            *summary.alternative_lines(self._alternatives),
        ]
        above, below = (
            "<br>".join(map(html.escape, part))
            for part in (lines, self.data.table.notes + self.data.account())
        )
        profile = self.profile.to_html(float_format="{:.4g}".format, max_cols=20, max_rows=60)
        return f"<p>{above}</p>{profile}<p><small>{below}</small></p>"

    def _found_names(self) -> list[str]:
        return [sketch.name for sketch in self.sketches]

    def _findings(self) -> list[str]:
        scores = summary.trust(self.silhouette, self.stability, self.model, len(self.data.X))
        return self.fitted.remarks + self._outcome() + scores

    def _report_content(self) -> Content:
        data = self.data
        return Content(
            title=data.path.resolve().name if data.path else "the table",
            rows=data.for_report(),
            prepared=self.fitted.prepared,
            space=summary.space_of(self.model),
            labels=self.placed.labels,
            margins=self.placed.margins,
            names=self.names,
            sketches=self.sketches,
            stability=self.stability,
            silhouettes=self._silhouettes,
            choice=self.choice,
            alternatives=self._alternatives,
            misfits=dict(islice(self.misfit_rows(), LISTED_MISFITS)),
            n_misfits=self.n_misfits,
            findings=self._findings(),
            account=data.table.notes + data.account(),
        )
