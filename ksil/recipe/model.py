"""A fitted model, and the rows that it places.

A model is the recipe's path, fitted: input is read as cells, those become columns and then prepared
rows, and a partition gives each its cluster. A fit, `predict`, `like` and the SQL all walk it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ksil.auto.partition import Partition
from ksil.auto.preparation import Prepared, prepared_sources
from ksil.columns.encoded import Columns, Encoded
from ksil.columns.groups import Groups
from ksil.errors import DataError, DriftWarning, printable
from ksil.explain.misfits import Misfits
from ksil.explain.profiles import described_columns
from ksil.explain.rules import Rule, RuleSet
from ksil.explain.training_summary import TrainingSummary
from ksil.preprocessing.steps import BETWEEN_CENTERS, STEPS, FittedSteps
from ksil.recipe import summary
from ksil.recipe.data import Reading, path_of
from ksil.recipe.options import Options, options_for_predict, warn
from ksil.recipe.outputs import check_outputs, writing
from ksil.recipe.parts import Partwise
from ksil.support.terminal import working
from ksil.tables.limits import MAX_CELLS
from ksil.tables.options import ReadOptions
from ksil.tables.table import listed
from ksil.tables.writers import as_json, joined_frame, write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONG_WRITE_CELLS = 5_000_000
_NAMED_MISFITS = 5


class Placement(NamedTuple):
    """For each row: its cluster, its margin, and how far it lies from that cluster."""

    labels: np.ndarray
    margins: np.ndarray
    remoteness: np.ndarray  # Above 1, a row is far from its cluster.


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Found clusters, with all that is needed to place new rows. `load` gives one.

    Attributes
    ----------
    names : tuple of str
        The clusters' names. A model of format 1 has none.

    Examples
    --------
    >>> import ksil
    >>> result = ksil.cluster({"grams": [150, 170, 140, 160, 8, 9, 7]}, k=2, save="fruit.ksil")
    >>> ksil.load("fruit.ksil")
    <K-Sil model: 2 clusters of grams>
    """

    reading: Reading
    columns: Columns
    preparation: FittedSteps
    partition: Partition
    # Older files lack what follows.
    training: TrainingSummary | None = None
    names: tuple[str, ...] = ()
    rule_set: RuleSet | None = None
    shares: tuple[float, ...] = ()  # Of the fitted rows, in each cluster.
    min_size: float = 0
    is_steered: bool = False  # By a merge, a split or examples: this fit, or one that it is like.

    def predict(self, data: Any, **options: Any) -> np.ndarray:
        """Find the clusters of other rows.

        Parameters
        ----------
        data : DataFrame, array-like, dict, str or Path
            Rows that have the fitted columns, which are found by name and read as they were in the
            fit. A dict may hold whole columns, or the cells of one row.
        **options
            Those of `cluster` that say how a file is read, and `label`, `names`, `output` and
            `verbatim`. One that only concerns a fit is ignored, with a warning.

        Returns
        -------
        ndarray of shape (n_rows,)
            Each row's cluster, or −1 for a row that gets none, such as a total. For a Dask
            DataFrame, it is a lazy Dask array.

        Warns
        -----
        DriftWarning
            If the rows are unlike those that were fitted.

        Examples
        --------
        >>> import ksil
        >>> result = ksil.cluster({"grams": [150, 170, 140, 160, 8, 9, 7]}, k=2)
        >>> result.predict({"grams": [155, 8]}).tolist()
        [0, 1]
        """
        assigned = self._assign(data, options_for_predict("predict", options))
        if assigned.drift:
            warn(assigned.drift, DriftWarning)
        return assigned.labels

    def predict_proba(self, data: Any, **options: Any) -> np.ndarray:
        """Find how far other rows belong to each cluster. See `Assignment.memberships`.

        Parameters
        ----------
        data, **options
            As for `predict`.

        Returns
        -------
        ndarray of shape (n_rows, n_clusters)
            A row sums to 1, and is highest at its cluster.

        Examples
        --------
        >>> import ksil
        >>> result = ksil.cluster({"grams": [150, 170, 140, 160, 8, 9, 7]}, k=2)
        >>> result.predict_proba({"grams": [155, 8]}).round(2).tolist()
        [[1.0, 0.0], [0.0, 1.0]]
        """
        return self._assign(data, options_for_predict("predict_proba", options)).memberships

    def apply(self, data: Any, **options: Any) -> "Assignment":
        """Find the clusters of other rows, with their table, misfits and drift.

        Parameters
        ----------
        data, **options
            As for `predict`.

        Returns
        -------
        Assignment

        Examples
        --------
        >>> import ksil
        >>> result = ksil.cluster({"grams": [150, 170, 140, 160, 8, 9, 7]}, k=2)
        >>> result.apply({"grams": [155, 8]}).table["cluster_name"].tolist()
        ['high grams', 'low grams']
        """
        return self._assign(data, options_for_predict("apply", options))

    @property
    def rules(self) -> pd.DataFrame:
        """For each `cluster`, a `rule` in the data's own units and levels.

        The rules come from a shallow tree, so they only approach the clusters. On rows that they
        were not fitted to, `precision` is the share of a rule's rows that are in its cluster, and
        `recall` the share of the cluster that the rule finds.
        """
        return pd.DataFrame(self.required_rules().lines(self.columns), columns=Rule._fields)

    def to_sql(
        self, table: str | Sequence[str], dialect: str | None = None, rules: bool = False
    ) -> str:
        """Give a query that adds "cluster" and "cluster_name" to a table, as `predict` gives them.

        Parameters
        ----------
        table : str or list of str
            The table's name, or its schema's and its own. Each is quoted.
        dialect : str, optional
            One of sqlglot's, such as "postgres", "duckdb", "mysql" or "bigquery". By default the
            query runs in SQLite, DuckDB and PostgreSQL alike.
        rules : bool, default=False
            Give the `rules` instead, which add "rule_cluster". That query is short and easy to
            read, but only comes close to the clusters. A comment in it says how close.

        Returns
        -------
        str
            A SELECT. If the table has such a column already, the new ones end in a number.

        Raises
        ------
        DataError
            If the model is too large for a query, or reads a log, texts, pictures, lists or
            durations.

        Examples
        --------
        >>> import ksil
        >>> result = ksil.cluster({"grams": [150, 170, 140, 160, 8, 9, 7]}, k=2)
        >>> result.to_sql("fruit", rules=True).splitlines()[-1]
        'FROM "fruit" AS t'
        """
        from ksil.explain.sql_query import Target, model_query, rules_query  # Late: sqlglot.

        path = (table,) if isinstance(table, str) else tuple(table)
        if not (path and all(name and isinstance(name, str) for name in path)):
            raise DataError("Give the name of the table that the query is to read.")
        if self.columns.log:
            raise DataError("A query cannot sum up a log as --per does. Use predict.")
        dialect = {"postgresql": "postgres"}.get(name := (dialect or "").lower(), name) or None
        target = Target(path, dialect, self.reading.header, self.reading.options.missing)
        if rules:
            return rules_query(self.required_rules(), self.columns, target)
        return model_query(self.columns, self.preparation, self.partition, self.names, target)

    def required_rules(self) -> RuleSet:
        if not self.rule_set:
            raise DataError(
                "There are no rules. They need columns of numbers, levels or dates, and a model "
                "file of format 3 or later."
            )
        return self.rule_set

    def encoded(self, data: Any, options: Options, most_cells: int = MAX_CELLS) -> Encoded:
        """Other rows, read as the fitted ones were."""
        data = [dict(data)] if self.columns.is_one_row(data) else data
        options = replace(options, per=self.columns.log.per if self.columns.log else None)
        table, options = self.reading.read(data, options, self.columns.sources, most_cells)
        return self.columns.encode(table, options)

    def prepared(self, X: np.ndarray) -> Iterator[np.ndarray]:
        """Encoded rows as prepared ones, a stretch at a time."""
        return Prepared(self.preparation, X).blocks()

    def place(self, X: np.ndarray) -> Placement:
        """Give encoded rows their clusters."""
        blocks = []
        for prepared in self.prepared(X):
            labels, margins = self.partition.assign(prepared)
            remoteness = np.zeros(len(labels))
            if self.training:
                remoteness = self.training.bounds.remoteness(prepared, labels)
            blocks.append((labels, margins, remoteness))
        return Placement(*map(np.concatenate, zip(*blocks, strict=True)))

    @property
    def unused_columns(self) -> list[str]:
        """Those that are read, but were found to be copies or noise."""
        if "weigh" not in (steps := dict(self.preparation)):
            return []
        used = {self.columns.owners[place] for place in prepared_sources(steps)}
        return [name for name in self.columns.spans if name not in used]

    @property
    def space(self) -> str:
        """Words for what the prepared rows are."""
        if self.columns.preparation.is_embedding:
            return "the embeddings' leading components, at unit length"
        scores = "unskewed z-scores" if "unskew" in dict(self.preparation) else "z-scores"
        has_levels = any(kind.role.n_levels for kind in self.columns.kinds.values())
        return f"the columns' {scores}{' and categories' if has_levels else ''}"

    @property
    def margin_space(self) -> str:
        """Words for where a margin is measured."""
        if self.partition.shapes:
            return "between the clusters' Gaussians"
        steps = self.partition.steps
        return (STEPS[steps[-1][0]].margins if steps else BETWEEN_CENTERS).format(space=self.space)

    def __repr__(self) -> str:
        k, names = self.partition.in_use.sum(), list(self.columns.kinds)
        return printable(f"<K-Sil model: {k} clusters of {listed(names, 8)}>")

    def _assign(self, data: Any, options: Options) -> "Assignment":
        check_outputs([path_of(data)], table=options.output)
        assigned = Assignment(self, self.encoded(data, options))
        assigned.rename(options.names)
        if options.output:
            assigned.write(options.output, verbatim=options.verbatim)
        return assigned


class Assignment:
    """Rows, and the clusters that a model gives them. `Model.apply` makes one.

    It shows itself in a notebook.

    Attributes
    ----------
    k : int
        The number of clusters.
    """

    def __init__(self, model: Model, rows: Encoded, placed: Placement | None = None) -> None:
        self.rows, self._model, self._placed = rows, model, placed or model.place(rows.X)
        # A cluster that is gone leaves its number free, so there may be more numbers than k.
        self._in_use = model.partition.in_use
        self.k = int(self._in_use.sum())
        self._given_names: dict[int, str] = {}
        self._sizes: np.ndarray | None = None

    @cached_property
    def labels(self) -> np.ndarray:
        """Each row's cluster, or −1 for a row that gets none. For Dask data, a lazy array."""
        if self.rows.table.parts:
            return self._partwise(self._model).labels()
        return self.rows.for_every_row(self._placed.labels, -1)

    @property
    def sizes(self) -> np.ndarray:
        """How many rows each cluster has. For data in parts, that may take a pass over them."""
        if not self.rows.table.parts:
            return np.bincount(self._placed.labels, minlength=len(self._in_use))
        # Before Python 3.12 a `cached_property` locks all instances, and so the parts' threads.
        if self._sizes is None:
            self._sizes = self._partwise(self._model).count().sizes
        return self._sizes

    @property
    def shares(self) -> np.ndarray:
        """Each cluster's share of the rows, or of their `row_weights`."""
        return self.sizes / self.sizes.sum() if self.rows.weights is None else self._groups.shares

    @cached_property
    def memberships(self) -> np.ndarray:
        """How far each row belongs to each cluster, shape (rows, clusters).

        A row sums to 1 and is highest at its own cluster, or is NaN if it has none. These are the
        chances under Gaussian clusters, so take them as a ranking where clusters have other shapes.
        """
        if self.rows.table.parts:
            return self._partwise(self._model).memberships(len(self._in_use))
        blocks = map(self._model.partition.memberships, self._model.prepared(self.rows.X))
        return self.rows.for_every_row(np.concatenate(list(blocks)), np.nan)

    @property
    def names(self) -> list[str]:
        """The clusters' names, in order. A model of format 1 has none."""
        given, numbers = self._given_names, range(len(self._in_use))
        if given.keys() >= set(numbers):
            return [given[i] for i in numbers]
        found = self._found_names() or [f"cluster {i}" for i in numbers if given]
        taken = {frozenset(name.split(", ")) for name in given.values()}
        return [
            given.get(i, f"{name} ({i})" if frozenset(name.split(", ")) in taken else name)
            for i, name in enumerate(found)
        ]

    def rename(self, names: Any) -> Self:
        """Give clusters your own names.

        Parameters
        ----------
        names : list or dict
            Names in the clusters' order, or by the numbers of some of them.

        Returns
        -------
        Self
            This object, whose table, profile, report and saved model now have those names.

        Examples
        --------
        >>> import ksil
        >>> result = ksil.cluster({"grams": [150, 170, 140, 160, 8, 9, 7]}, k=2)
        >>> result.rename({1: "cherries"}).names
        ['high grams', 'cherries']
        """
        given = dict(Options(names=names).names)
        self._require_clusters(list(given), "name")
        self._given_names |= given
        for outdated in ("table", "profile"):
            self.__dict__.pop(outdated, None)
        return self

    @cached_property
    def table(self) -> pd.DataFrame:
        """The input's rows and columns, then `cluster`, `silhouette`, `misfit`, `cluster_name`.

        For a polars frame it is one too, and for Dask data it is a lazy Dask DataFrame.
        """
        if self.rows.table.parts:
            return self._partwise(self._named_model()).table(self.rows.table.frame)
        return joined_frame(self.rows.table, self._added())

    @cached_property
    def misfits(self) -> pd.Series:
        """Why each misfit is one, the worst first. Its index is that of `table`."""
        return self._by_row(dict(self._misfit_rows()))

    @property
    def n_misfits(self) -> int:
        """How many rows fit nowhere."""
        if not self._misfits:
            return 0
        return int(self._misfits.is_misfit.sum()) + len(self.rows.empty_rows)

    @cached_property
    def drift(self) -> str:
        """How the rows differ from those that were fitted, or nothing if they do not."""
        training, (labels, _, remoteness) = self._model.training, self._placed
        return training.drift(self.rows, labels, remoteness) if training else ""

    def summary(self, verbose: bool = False) -> list[str]:
        """What the command says of these rows, as lines of text.

        Parameters
        ----------
        verbose : bool, default=False
            Whether to add the mean margin and, after a search, the scores of each k.
        """
        lines = [self._headline(), *self._cluster_lines(), *self._descriptions(), *self._findings()]
        return list(map(printable, lines + (self._details() if verbose else [])))

    def plot(self) -> "Figure":
        """Draw the rows in two dimensions, in the colours of their clusters.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it, and its `savefig` writes it.
        """
        from ksil.report.map import map_figure  # Late: it loads the plotting libraries.

        names = self.names or [f"cluster {i}" for i in range(len(self._in_use))]
        return map_figure(self._prepared, self._placed.labels, names)

    def to_dict(self) -> dict[str, Any]:
        """Give the summary as plain data, which is what ``--json`` prints.

        Returns
        -------
        dict
            It has "k", and "clusters" with each one's "cluster", "name", "size" and "share".
            Further keys may be added in later releases.
        """
        lines, notes = self.summary(), self.rows.table.notes + self.rows.account()
        return as_json({"k": self.k, **self._facts(), "summary": lines, "notes": notes})

    def write(self, path: str | Path, memberships: bool = False, verbatim: bool = False) -> None:
        """Write `table`, with each of the input's cells as it came, and a DataFrame's index.

        Parameters
        ----------
        path : str or Path
            Its ending sets the format: .csv, .tsv, .xlsx, .parquet or .jsonl.
        memberships : bool, default=False
            Whether to add a column `membership_N` for each cluster.
        verbatim : bool, default=False
            Whether a text such as ``=1+1`` is copied to .csv or .tsv as it is. By default it gets
            an apostrophe in front, so that a spreadsheet does not run it.
        """
        table, path = self.rows.table, Path(path).expanduser()
        check_outputs([table.path], table=path)
        is_long = bool(table.parts) or table.cells.size > _LONG_WRITE_CELLS
        with working("Writing", is_long), writing(path):
            if not table.parts:
                write_table(path, table, self._added(memberships), verbatim)
                return
            partwise = self._partwise(self._named_model())
            self._sizes, n_misfits, notes = partwise.write(
                path, memberships=memberships, verbatim=verbatim
            )
            table.notes += [summary.all_rows(table.parts.n_rows, self.sizes, n_misfits), *notes]

    def __repr__(self) -> str:
        lines = [*self.summary(), "", *self.rows.account(), *self.rows.table.notes]
        return "\n".join(map(printable, lines))

    def _repr_html_(self) -> str:
        from ksil.report.notebook import cell_html  # Late: it loads the plotting libraries.

        account = self.rows.account() + self.rows.table.notes
        return cell_html(self._headline(), self._overview(), self.plot(), self._findings(), account)

    def _overview(self) -> pd.DataFrame:
        own = {"name": self.names or None, "size": self.sizes, "share": self.shares}
        return pd.DataFrame(own).rename_axis("cluster")[self._in_use]

    @property
    def _groups(self) -> Groups:
        return self.rows.groups(self._placed.labels, len(self._in_use))

    @cached_property
    def _prepared(self) -> Prepared:
        return Prepared(self._model.preparation, self.rows.X)

    def _by_row(self, reasons: dict[int, str]) -> pd.Series:
        """From the rows' numbers to the index of `table`."""
        table = self.rows.table
        places = table.cells.index.get_indexer(list(reasons))
        index = places if table.index is None else table.index[places]
        return pd.Series(list(reasons.values()), index, object, "reason")

    def _require_clusters(self, clusters: list[Any], verb: str) -> None:
        numbers = np.flatnonzero(self._in_use).tolist()
        known = f"0 to {self.k - 1}" if self._in_use.all() else listed(list(map(str, numbers)), 30)
        for cluster in clusters:
            is_whole = isinstance(cluster, Integral) and not isinstance(cluster, bool)
            if not is_whole or cluster not in numbers:
                raise DataError(f"There is no cluster {cluster!r} to {verb}: they are {known}.")

    def _found_names(self) -> list[str]:
        return list(self._model.names)

    def _named_model(self) -> Model:
        """Finding the names can take seconds, so `_model` serves where they are not needed."""
        return replace(self._model, names=tuple(self.names))

    def _partwise(self, model: Model) -> Partwise:
        given = self.rows.options
        options = Options(**{each.name: getattr(given, each.name) for each in fields(ReadOptions)})
        assert self.rows.table.parts
        return Partwise(self.rows.table.parts, partial(_assign_part, model, options))

    @cached_property
    def _misfits(self) -> Misfits | None:
        model, (labels, _, remoteness) = self._model, self._placed
        if not model.training:
            return None
        return Misfits(self.rows, model.preparation, model.training, labels, remoteness)

    def _misfit_rows(self) -> Iterator[tuple[int, str]]:
        """Each one's number in the file and the reason, the worst first."""
        if self._misfits:
            for row in self._misfits.worst_first():
                yield int(self.rows.numbers[row]), self._misfits.reason(row)
            yield from ((number, "no values") for number in self.rows.empty_rows)

    def _added(self, memberships: bool = False) -> dict[str, Any]:
        labels, margins, _ = self._placed
        added = {"cluster": labels, "silhouette": margins.astype(float).round(4)}
        if self._misfits:
            marks = pd.Series(self._misfits.is_misfit, self.rows.numbers, "boolean")
            empty = pd.Series(True, self.rows.empty_rows, "boolean")
            added["misfit"] = pd.concat([marks, empty]) if len(empty) else marks
        if names := self.names:
            added["cluster_name"] = pd.array(names, "string[pyarrow]").take(labels)
        for i in np.flatnonzero(self._in_use) if memberships else ():
            added[f"membership_{i}"] = self.memberships[self.rows.table.is_data, i].round(4)
        return added

    def _facts(self) -> dict[str, Any]:
        names, sizes, shares = dict(enumerate(self.names)), self.sizes, self.shares
        described = {
            each.name: each.in_words(self._groups) for each in described_columns(self.rows)
        }
        clusters = []
        for i in np.flatnonzero(self._in_use).tolist():
            clusters.append(
                {"cluster": i, "name": names.get(i), "size": sizes[i], "share": shares[i]}
            )
            if described:
                clusters[-1]["described"] = {name: own[i] for name, own in described.items()}
        return {"clusters": clusters, "n_misfits": self.n_misfits, "drift": self.drift or None}

    def _headline(self) -> str:
        return summary.headline(self.k, len(self.rows.X), self.rows.noun)

    def _cluster_lines(self) -> list[str]:
        return summary.cluster_lines(self._groups, self.names)

    def _descriptions(self) -> list[str]:
        return summary.described_lines(described_columns(self.rows), self._groups)

    def _findings(self) -> list[str]:
        return self._scores() + self._warnings() + ([self.drift] if self.drift else [])

    def _details(self) -> list[str]:
        margin = self._placed.margins.mean()
        return [f"Mean silhouette margin {margin:.3f}, {self._model.margin_space}."]

    def _scores(self) -> list[str]:
        return summary.label_lines(self.rows, self._placed.labels, len(self._in_use))

    def _warnings(self) -> list[str]:
        worst = islice(self._misfit_rows(), _NAMED_MISFITS)
        named = [f"{self.rows.row_name(number)} ({why})" for number, why in worst]
        if not named:
            return []
        if self.n_misfits > len(named):
            named.append(f"and {self.n_misfits - len(named):,} more")
        return [f"{self.n_misfits:,} row(s) fit nowhere: {'; '.join(named)}."]


def _assign_part(model: Model, options: Options, part: pd.DataFrame) -> Assignment:
    return Assignment(model, model.encoded(part, options))
