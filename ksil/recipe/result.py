"""The clusters of one table: a new model and its rows, with all that can be said of them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress, islice
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ksil import metrics
from ksil.auto import steering
from ksil.auto.following import Change
from ksil.auto.preparation import Prepared
from ksil.auto.sampling import SCORED_ROWS, passes_for, sample_rows
from ksil.auto.sizes import least_rows
from ksil.auto.solution import Solution
from ksil.auto.stability import common_rows, in_a_word, mean_stability, stability
from ksil.columns.encoded import Encoded
from ksil.errors import DataError
from ksil.explain.alternatives import Alternative, describe_alternative
from ksil.explain.names import Portrait, portray
from ksil.explain.next_examples import next_examples
from ksil.explain.profiles import described_columns, profiled_columns, typical_values
from ksil.explain.rule_tree import fit_rules
from ksil.explain.rules import RuleSet
from ksil.explain.training_summary import summarise
from ksil.recipe import model_file, summary
from ksil.recipe.data import Reading
from ksil.recipe.model import Assignment, Model, Placement
from ksil.recipe.outputs import check_outputs, writing
from ksil.recipe.request import Request
from ksil.report.content import LISTED_MISFITS, Content, Cut, ShownRows
from ksil.support.terminal import working


class Clustering(Assignment):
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
        The one asked for, or what "auto" did: "plain", "pieces", "consensus", "smoothed" or,
        with examples, "guided".

    Examples
    --------
    >>> import ksil
    >>> result = ksil.cluster({"grams": [150, 170, 140, 160, 8, 9, 7]}, k=2)
    >>> result.names, result.profile["size"].tolist()
    (['high grams', 'low grams'], [4, 3])
    """

    def __init__(
        self,
        rows: Encoded,
        solution: Solution,
        request: Request,
        remarks: list[str],
        names: dict[int, str],
        changes: Sequence[Change] = (),
    ) -> None:
        prepared, labels, margins = solution.prepared, solution.labels, solution.margins
        if rows.weights is not None:  # Then the solution has each row as often as it counts.
            prepared = Prepared(solution.preparation, rows.X)
            labels, margins = solution.partition.assign(prepared)
        training, remoteness = summarise(solution, prepared, labels, rows.measured)
        model = Model(
            Reading.of(rows),
            rows.columns,
            solution.preparation,
            solution.partition,
            training,
            shares=tuple((np.bincount(solution.labels) / len(solution.labels)).tolist()),
            min_size=solution.settings.min_size,
            is_steered=solution.is_steered,
        )
        super().__init__(model, rows, Placement(labels, margins, remoteness))
        self.choice, self.representation = solution.choice, solution.candidate.name
        self._solution, self._remarks, self._changes = solution, remarks, changes
        self._request, self._given_names, self._prepared = request, names, prepared

    @property
    def model(self) -> Model:
        """What places new rows, as `save` writes it and `load` gives it back."""
        return replace(self._named_model(), rule_set=self._fitted_rules[0])

    def predict(self, data: Any, **options: Any) -> np.ndarray:
        """Find the clusters of other rows.

        Parameters
        ----------
        data, **options
            As for `Model.predict`.
        """
        return (self._named_model() if options.get("output") else self._model).predict(
            data, **options
        )

    def predict_proba(self, data: Any, **options: Any) -> np.ndarray:
        """Find how far other rows belong to each cluster.

        Parameters
        ----------
        data, **options
            As for `Model.predict_proba`.
        """
        return (self._named_model() if options.get("output") else self._model).predict_proba(
            data, **options
        )

    def apply(self, data: Any, **options: Any) -> Assignment:
        """Find the clusters of other rows, with their table, misfits and drift.

        Parameters
        ----------
        data, **options
            As for `Model.apply`.
        """
        return self._named_model().apply(data, **options)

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
        return self._edited(solution, names, said + "".join(moves), "merge", *merged)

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
        if not str(k).isdecimal() or (k := int(k)) < 2:
            raise DataError(f"A split needs two parts or more, not {k!r}.")
        least = least_rows(self._model.min_size, len(self._solution.labels), 1)
        with working("Splitting"):
            solution = steering.split(self._solution, int(cluster), k, least)
        parts = [int(cluster), *range(len(self._in_use), len(self._in_use) + k - 1)]
        said = f"Split cluster {cluster} into {' and '.join(map(str, parts))}."
        if np.bincount(solution.labels)[parts].min() < least:
            said += f" It has too few rows for each part to meet min_size ({least:,})."
        names = {i: name for i, name in enumerate(self.names) if i != cluster}
        return self._edited(solution, names, said, "split", int(cluster), k)

    @property
    def changes(self) -> pd.DataFrame:
        """After a fit `like` another, each `cluster`'s `status`: kept, changed, new or gone.

        `overlap` is the share of rows that both models give it, among those that either does. It
        is "kept" from 0.75.
        """
        return pd.DataFrame(self._changes, columns=Change._fields)

    @property
    def rules(self) -> pd.DataFrame:
        """For each `cluster`, a `rule` with its `precision` and `recall`. See `Model.rules`."""
        return self.model.rules

    @property
    def rule_labels(self) -> np.ndarray:
        """The cluster that the `rules` give to each row, as `to_sql(rules=True)` does."""
        self.model.required_rules()
        return self.rows.for_every_row(self._fitted_rules[1], -1)

    def to_sql(
        self, table: str | Sequence[str], dialect: str | None = None, rules: bool = False
    ) -> str:
        """Give a query that adds "cluster" and "cluster_name" to a table.

        Parameters
        ----------
        table, dialect, rules
            As for `Model.to_sql`.
        """
        return (self.model if rules else self._named_model()).to_sql(table, dialect, rules)

    @cached_property
    def stability(self) -> np.ndarray:
        """For each cluster, from 0 to 1: how well it comes back from half of the rows."""
        solution, candidate = self._solution, self._solution.candidate
        with working("Testing the clusters' stability"), passes_for(self.rows.X):
            labels, seed = solution.labels[candidate.rows], solution.settings.seed
            return stability(labels, candidate.refit, len(self._in_use), seed)

    @property
    def alternatives(self) -> pd.DataFrame:
        """Up to three other good ways to cut the data, from coarse to fine, unless k was given.

        Each has its `k`, its clusters' `sizes` and mean `stability`, its `nesting` in these
        clusters in words, and the share of the rows that are `nested` so. None is unstable.
        """
        return pd.DataFrame(self._alternatives, columns=Alternative._fields)

    @cached_property
    def to_label(self) -> pd.Series:
        """Why some ten rows would be the most useful as further `examples`, the best first.

        Its index is that of `table`.
        """
        return self._by_row(self._next_examples)

    @cached_property
    def silhouette(self) -> float:
        """The delivered clusters' classical silhouette, on a sample of the prepared rows."""
        return float(self._silhouettes[1].mean())

    @cached_property
    def profile(self) -> pd.DataFrame:
        """A row for each cluster: name, size, mean margin, stability, share, and typical values.

        With `row_weights`, all but the size are weighted.
        """
        own = {
            "name": self.names,
            "size": self.sizes,
            "margin": self._groups.means(self._placed.margins)[:-1],
            "stability": self.stability,
            "share": self.shares,
        }
        columns = described_columns(self.rows) + profiled_columns(self.rows)
        typical = typical_values(columns, self._groups)
        named = {f"typical {name}" if name in own else name: each for name, each in typical.items()}
        return pd.DataFrame(own | named).rename_axis("cluster")[self._in_use]

    def save(self, path: str | Path) -> None:
        """Write the model, for `ksil.load` and `ksil predict`.

        Parameters
        ----------
        path : str or Path
            Any name will do; `.ksil` is the usual ending.
        """
        check_outputs([self.rows.table.path], model=(path := Path(path).expanduser()))
        with writing(path):
            model_file.save(self.model, path)

    def report(self, path: str | Path) -> None:
        """Write one self-contained page that describes the clusters.

        Parameters
        ----------
        path : str or Path
            An HTML file.
        """
        from ksil.report.page import write_html  # Late: it loads the plotting libraries.

        check_outputs([self.rows.table.path], report=(path := Path(path).expanduser()))
        with working("Drawing the report", is_long=True), writing(path):
            write_html(path, self._report_content())

    def _overview(self) -> pd.DataFrame:
        return self.profile.drop(columns="margin")

    def _edited(
        self, solution: Solution, names: dict[int, str], remark: str, action: str, *numbers: int
    ) -> Self:
        request = self._request.then(action, *numbers)
        return type(self)(self.rows, solution, request, [*self._remarks, remark], names)

    @cached_property
    def _other_cuts(self) -> list[tuple[Alternative, np.ndarray]]:
        solution = self._solution
        with working("Testing the alternatives"), passes_for(self.rows.X):
            tested = [
                describe_alternative(each, solution, self._prepared)
                for each in solution.alternatives
            ]
        return [pair for pair in tested if in_a_word(pair[0].stability) != "unstable"]

    @property
    def _alternatives(self) -> list[Alternative]:
        return [alternative for alternative, _ in self._other_cuts]

    @cached_property
    def _next_examples(self) -> dict[int, str]:
        """By the rows' numbers."""
        (labels, margins, _), examples = self._placed, self.rows.examples
        is_known = examples.groups >= 0 if examples else np.zeros(len(labels), bool)
        found = next_examples(self._prepared, labels, margins, is_known)
        return {int(self.rows.numbers[row]): why for row, why in found.items()}

    @cached_property
    def _silhouettes(self) -> tuple[np.ndarray, np.ndarray]:
        """The labels of a sample of rows, and those rows' classical silhouettes."""
        solution = self._solution
        X = solution.sample[sample_rows(len(solution.sample), SCORED_ROWS, solution.settings.seed)]
        labels = solution.partition.assign(X)[0]
        with passes_for(self.rows.X):  # In float32, like all else, so that one precision compiles.
            return labels, metrics.silhouettes((X - X.mean(axis=0)).astype(np.float32), labels)

    @cached_property
    def _portraits(self) -> list[Portrait]:
        return portray(
            self.rows, self._placed.labels, len(self._in_use), self._model.unused_columns
        )

    @cached_property
    def _fitted_rules(self) -> tuple[RuleSet | None, np.ndarray]:
        return fit_rules(self.rows, self._placed.labels, len(self._in_use))

    def _facts(self) -> dict[str, Any]:
        facts, profile = super()._facts(), self.profile
        for cluster, (_, own) in zip(facts["clusters"], profile.iterrows(), strict=True):
            cluster |= own[["margin", "stability"]].to_dict()
            cluster["typical"] = own.drop(
                ["name", "size", "margin", "stability", "share"]
            ).to_dict()
        return facts | {
            "silhouette": self.silhouette,
            "alternatives": [each._asdict() for each in self._alternatives],
            "changes": [each._asdict() for each in self._changes],
            "to_label": list(
                map(self.rows.row_name, self._next_examples if self.rows.examples else ())
            ),
        }

    def _found_names(self) -> list[str]:
        return [portrait.name for portrait in self._portraits]

    def _headline(self) -> str:
        return summary.headline(self.k, len(self.rows.X), self.rows.noun, self.silhouette)

    def _cluster_lines(self) -> list[str]:
        return summary.cluster_lines(self._groups, self.names, self.stability)

    def _findings(self) -> list[str]:
        choice = summary.choice_lines(self.choice, self._alternatives)
        return choice + self._scores() + self._example_lines() + self._warnings() + self._remarks

    def _details(self) -> list[str]:
        curve = summary.curve(self.choice, self._model.space) if self.choice else []
        return self._trust() + super()._details() + curve

    def _trust(self) -> list[str]:
        stabilities, caveat = self.stability[self._in_use], self._solution.candidate.caveat
        return summary.trust(
            self.silhouette, stabilities, self._model.space, len(self.rows.X), caveat
        )

    def _example_lines(self) -> list[str]:
        if not self.rows.examples:
            return []
        known, name = np.flatnonzero(self.rows.examples.groups >= 0), self.rows.row_name
        groups, labels = self.rows.examples.groups[known], self._placed.labels[known]
        strays = known[labels != common_rows(groups, labels).argmax(axis=1)[groups]]
        return summary.example_lines(
            len(known),
            [name(number) for number in self.rows.numbers[strays]],
            list(map(name, self._next_examples)),
        )

    def _cuts(self) -> list[Cut]:
        """These clusters, and the alternatives."""
        examples = self.rows.examples.names if self.rows.examples else []
        found, in_use = self._found_names(), self._in_use
        given = {
            i: name
            for i, name in self._given_names.items()
            if in_use[i] and name != found[i] and name not in examples
        }
        own = Alternative(self.k, [], mean_stability(self.stability), "", 1)
        names, shares = list(compress(self.names, in_use)), self._groups.shares[in_use].tolist()
        cuts = [Cut(own, names, shares, self._request.text(given))]
        for other, labels in self._other_cuts:
            portraits = portray(self.rows, labels, other.k, self._model.unused_columns)
            names = [portrait.name for portrait in portraits]
            shares = self.rows.groups(labels, other.k).shares.tolist()
            cuts.append(Cut(other, names, shares, self._request.at(other.k).text({})))
        return cuts

    def _report_content(self) -> Content:
        rows, misfits = self.rows, self._misfits
        worst = misfits.worst_first()[:LISTED_MISFITS] if misfits else np.empty(0, int)
        rule_set = self._fitted_rules[0]
        n_unplaced = len(rows.table.passed_over)
        unplaced = [f"{n_unplaced:,} row(s) are not data or have no values."] if n_unplaced else []
        return Content(
            title=rows.table.path.resolve().name if rows.table.path else "the table",
            rows=ShownRows(rows),
            prepared=self._prepared,
            space=self._model.space,
            groups=self._groups,
            margins=self._placed.margins,
            names=self.names,
            portraits=self._portraits,
            stability=self.stability,
            silhouettes=self._silhouettes,
            choice=self.choice,
            cuts=self._cuts(),
            misfits=dict(islice(self._misfit_rows(), LISTED_MISFITS)),
            n_misfits=self.n_misfits,
            findings=self._remarks + self._scores() + self._trust(),
            account=rows.column_notes + rows.account() + unplaced,
            described=described_columns(self.rows),
            blamed=[name for row in worst if misfits for name in misfits.blamed(row)],
            rules=rule_set.lines(rows.columns) if rule_set else [],
        )
