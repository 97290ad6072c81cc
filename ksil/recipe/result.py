"""The clusters of one table, with all that can be said of them."""

import html
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ksil import metrics
from ksil.auto import steering
from ksil.auto.candidates import Candidate
from ksil.auto.consensus import Parts
from ksil.auto.following import Change
from ksil.auto.sampling import SCORED_ROWS, passes_for, sample_rows
from ksil.auto.settings import checked, parse_whole
from ksil.auto.sizes import least_rows
from ksil.auto.solution import Solution
from ksil.auto.stability import stability
from ksil.errors import DataError
from ksil.explain.alternatives import Alternative, describe_alternative
from ksil.explain.names import Sketch
from ksil.explain.profiles import typical_values
from ksil.explain.rules import RuleSet
from ksil.recipe import fitting, model_file, refitting, summary
from ksil.recipe.assignment import Assignment
from ksil.recipe.inputs import Data
from ksil.recipe.options import Options
from ksil.recipe.outputs import writing
from ksil.recipe.prediction import Predictor
from ksil.recipe.ruled import Ruled, rules_for
from ksil.recipe.source import Source
from ksil.recipe.steering import steering_of
from ksil.report.content import LISTED_MISFITS, Content
from ksil.support.terminal import working

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Clustering(Assignment, Predictor, Ruled):
    """The clusters of one table. `cluster` makes one, and it shows itself in a notebook.

    Attributes
    ----------
    labels : ndarray of shape (n_rows,)
        Each row's cluster. 0 is the largest, until clusters are merged, split or fitted
        `like` others. −1 marks a row that gets none, such as a total.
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
    _changes: tuple[Change, ...] = ()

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
        options = refitting.inheriting(options)
        steered = steering_of(data, options)
        if options.like is None:
            asked = (options.k, options.representation, options.seed)
            found = fitting.find(data.source, data.X, *asked, Parts(), steered)
            return cls(data, found, options.seed).rename(options.names)
        found, changes = refitting.refit(data, options, steered)
        found.fitted.remarks.extend(summary.change_lines(changes, options.like.names))
        result = cls(data, found, options.seed)
        result._changes = tuple(changes)
        result._given_names = dict(enumerate(options.like.names[: result._n_numbers]))
        return result.rename(options.names)

    def merge(self, *clusters: int) -> Self:
        """Make one cluster of several. The others keep their rows and names.

        Parameters
        ----------
        *clusters : int
            Two numbers or more. The merged cluster gets the lowest. The last clusters take the
            numbers that come free, so that none is skipped.

        Returns
        -------
        Clustering
            A new result, which predicts, saves and reports. This one stays as it is.

        Examples
        --------
        >>> import ksil
        >>> result = ksil.cluster({"grams": [150, 160, 170, 155, 80, 82, 81, 8, 9, 7]}, k=3)
        >>> result.merge(1, 2).labels.tolist()
        [0, 0, 0, 0, 1, 1, 1, 1, 1, 1]
        """
        self._require_clusters(list(clusters), "merge")
        if len(merged := sorted(map(int, set(clusters)))) < 2:
            raise DataError("Name two different clusters to merge, or more.")
        solution, numbers = steering.merged(self._solution, merged)
        names = {int(numbers[i]): name for i, name in enumerate(self.names) if i not in merged}
        moves = [f" Cluster {i} is now {n}." for i, n in enumerate(numbers) if i != n != merged[0]]
        said = f"Merged {' and '.join(map(str, merged))} into cluster {merged[0]}."
        return self._edited(solution, names, said + "".join(moves))

    def split(self, cluster: int, k: int = 2) -> Self:
        """Cut one cluster into parts. The others keep their rows, numbers and names.

        Parameters
        ----------
        cluster : int
            Its number, which its largest part keeps. The other parts get the next free numbers.
        k : int, default=2
            The number of parts. Each meets `min_size`, if the cluster has enough rows.

        Returns
        -------
        Clustering
            A new result, which predicts, saves and reports. This one stays as it is.

        Examples
        --------
        >>> import ksil
        >>> result = ksil.cluster({"grams": [150, 152, 151, 120, 121, 8, 9]}, k=2)
        >>> result.split(0).labels.tolist()
        [0, 0, 0, 2, 2, 1, 1]
        """
        self._require_clusters([cluster], "split")
        if (k := checked("k", parse_whole, k, 2)) < 2:
            raise DataError("A split needs two parts or more.")
        least = least_rows(self.model.steering.min_size, len(self.data.X), 1)
        is_embedding, first = self.data.source.preparation.is_embedding, self._n_numbers
        with working("Splitting"):
            solution = steering.split(
                self._solution, int(cluster), k, is_embedding, self._seed, least
            )
        parts = [int(cluster), *range(first, first + k - 1)]
        said = f"Split cluster {cluster} into {' and '.join(map(str, parts))}."
        if np.bincount(solution.labels)[parts].min() < least:
            said += f" It has too few rows for each part to meet min_size ({least:,})."
        return self._edited(
            solution, {i: n for i, n in enumerate(self.names) if i != cluster}, said
        )

    @property
    def changes(self) -> pd.DataFrame:
        """After a fit `like` another, each `cluster`'s `status`: kept, changed, new or gone.

        `overlap` is the share of rows that both models give it, among those that either does. It
        is "kept" from 0.75.
        """
        return pd.DataFrame(self._changes, columns=Change._fields)

    @property
    def rule_labels(self) -> np.ndarray:
        """The cluster that the `rules` give to each row, as the query of `to_sql` does."""
        self._required_rules()
        return self.data.for_every_row(self._fitted_rules[1], -1)

    @cached_property
    def stability(self) -> np.ndarray:
        """For each cluster, from 0 to 1: how well it comes back from half of the rows."""
        if self._candidate is None:
            return np.full(self._n_numbers, np.nan)
        with working("Testing the clusters' stability"), passes_for(self.data.X):
            return stability(self._candidate, self.placed.labels, self._n_numbers, self._seed)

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
        return self.data.sketches(self.placed.labels, self._n_numbers)

    @cached_property
    def profile(self) -> pd.DataFrame:
        """A row for each cluster: name, size, mean margin, stability, and its typical values."""
        (labels, margins, _), k = self.placed, self._n_numbers
        own = {
            "name": self.names,
            "size": self.sizes,
            "margin": np.bincount(labels, margins, k) / np.bincount(labels, minlength=k).clip(1),
            "stability": self.stability,
        }
        typical = typical_values(self._described + self.data.profiled, labels, k)
        named = {f"typical {name}" if name in own else name: each for name, each in typical.items()}
        return pd.DataFrame(own | named).rename_axis("cluster")[self.model.in_use]

    def plot(self) -> "Figure":
        """Draw the rows in two dimensions, in the colours of their clusters.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it, and its `savefig` writes it.
        """
        from ksil.report.figure import map_figure  # Late: it loads the plotting libraries.

        return map_figure(self.fitted.prepared, self.placed.labels, self.names)

    def save(self, path: str | Path) -> None:
        """Write the model, for `ksil.load` and `ksil predict`.

        Parameters
        ----------
        path : str or Path
            Any name will do; `.ksil` is the usual ending.
        """
        with writing(self._checked(path)) as target:
            model = self._model(needs_names=True)._replace(rule_set=self._fitted_rules[0])
            model_file.save(model, target)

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
        return (
            curve + self._findings() + clusters + self._descriptions() + others + self._warnings()
        )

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

    @property
    def _solution(self) -> Solution:
        found = fitting.Found(self.fitted, self.placed, self._candidate)
        return fitting.solution_of(found, self.data.X)

    def _edited(self, solution: Solution, names: dict[int, str], remark: str) -> Self:
        steered = self.model.steering._replace(is_edited=True)
        found = fitting.found_in(solution, self.data.source, self.data.X, self._seed, steered)
        found.fitted.remarks[:] = [*self.fitted.remarks, remark]
        result = type(self)(self.data, found, self._seed)
        result._given_names = names
        return result

    def _rules(self) -> tuple[RuleSet | None, Source]:
        return self._fitted_rules[0], self.data.source

    @cached_property
    def _fitted_rules(self) -> tuple[RuleSet | None, np.ndarray]:
        return rules_for(self.data, self.placed.labels, self._n_numbers)

    def _facts(self) -> dict[str, Any]:
        facts, profile = super()._facts(), self.profile
        for cluster, (_, own) in zip(facts["clusters"], profile.iterrows(), strict=True):
            cluster |= own.iloc[2:4].to_dict() | {"typical": own.iloc[4:].to_dict()}
        return facts | {
            "silhouette": self.silhouette,
            "alternatives": [each._asdict() for each in self._alternatives],
            "changes": [each._asdict() for each in self._changes],
        }

    def _found_names(self) -> list[str]:
        return [sketch.name for sketch in self.sketches]

    def _findings(self) -> list[str]:
        stabilities = self.stability[self.model.in_use]
        scores = summary.trust(self.silhouette, stabilities, self.model, len(self.data.X))
        return self.fitted.remarks + self._outcome() + scores

    def _report_content(self) -> Content:
        data, misfits = self.data, self._misfits
        worst = misfits.worst_first()[:LISTED_MISFITS] if misfits else np.empty(0, int)
        rule_set = self._fitted_rules[0]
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
            described=self._described,
            blamed=[name for row in worst if misfits for name in misfits.blamed(row)],
            rules={line["cluster"]: line for line in self.rules.to_dict("records")}
            if rule_set
            else {},
        )
