"""Rows, and the clusters that a model gives them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ksil.errors import DataError
from ksil.explain.drift import describe_drift
from ksil.explain.misfits import Misfits
from ksil.explain.profiles import ProfiledColumn
from ksil.recipe import summary, whole
from ksil.recipe.inputs import Data, read
from ksil.recipe.matrix_model import MatrixModel, Placement
from ksil.recipe.options import Options, parse_names
from ksil.recipe.outputs import check_outputs, writing
from ksil.recipe.steering import described_columns
from ksil.support.terminal import working
from ksil.tables.table import listed, with_columns
from ksil.tables.writers import as_json, joined, write_table

_LONG_WRITE_CELLS = 5_000_000
_NAMED_MISFITS = 5


class Assignment:
    """Rows, and the clusters that a model gives them. `Model.apply` makes one.

    Attributes
    ----------
    k : int
        The number of clusters.
    """

    _whole_sizes: np.ndarray | None = None

    def __init__(self, data: Data, model: MatrixModel, placed: Placement | None = None) -> None:
        self.data, self.model, self.k = data, model, int(model.in_use.sum())
        self.placed = placed or model.place(data.X)
        self._given_names: dict[int, str] = {}

    @property
    def _n_numbers(self) -> int:
        """That is k, unless a cluster is gone and has left its number free."""
        return len(self.model.in_use)

    @cached_property
    def labels(self) -> np.ndarray:
        """Each row's cluster, or −1 for a row that gets none. For Dask data, a lazy array."""
        if self.data.whole:
            return whole.labels_of(self.data.whole.parts, self._for_parts(needs_names=False))
        return self.data.for_every_row(self.placed.labels, -1)

    @property
    def sizes(self) -> np.ndarray:
        """How many rows each cluster has. For data in parts, that may take a pass over them."""
        if not self.data.whole:
            return np.bincount(self.placed.labels, minlength=self._n_numbers)
        # Before Python 3.12 a `cached_property` locks all instances, and so the parts' threads.
        if self._whole_sizes is None:
            assign = self._for_parts(needs_names=False)
            self._whole_sizes = whole.count(self.data.whole.parts, assign).sizes
        return self._whole_sizes

    @cached_property
    def memberships(self) -> np.ndarray:
        """How far each row belongs to each cluster, shape (rows, clusters).

        A row sums to 1 and is highest at its own cluster, or is NaN if it has none. These are the
        chances under Gaussian clusters, so take them as a ranking where clusters have other shapes.
        """
        if self.data.whole:
            parts, assign = self.data.whole.parts, self._for_parts(needs_names=False)
            return whole.memberships_of(parts, assign, self._n_numbers)
        return self.data.for_every_row(self.model._memberships(self.data.X), np.nan)

    @property
    def names(self) -> list[str]:
        """The clusters' names, in order. A model of format 1 has none."""
        given, numbers = self._given_names, range(self._n_numbers)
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
        given = dict(parse_names(names))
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
        if self.data.whole:
            parts, _, sample = self.data.whole
            return whole.table_of(parts, self._for_parts(needs_names=True), sample)
        names, columns = zip(*joined(self.data.table, self._added()), strict=True)
        table, given = pd.concat(columns, axis=1), self.data.frame
        if self.data.polars is not None:
            added = table.set_axis(names, axis=1).iloc[:, self.data.polars.shape[1] :]
            return with_columns(self.data.polars, added)
        if given is None:
            return table.set_axis(names, axis=1).reset_index(drop=True)
        header = [*given.columns, *names[given.shape[1] :]]
        return table.set_axis(header, axis=1).set_axis(given.index)

    @cached_property
    def misfits(self) -> pd.Series:
        """Why each misfit is one, the worst first. Its index is that of `table`."""
        reasons = dict(self.misfit_rows())
        places = self.data.table.cells.index.get_indexer(list(reasons))
        index = places if self.data.frame is None else self.data.frame.index[places]
        return pd.Series(list(reasons.values()), index, object, "reason")

    def misfit_rows(self) -> Iterator[tuple[int, str]]:
        """Go through the rows that fit nowhere, the worst first.

        Yields
        ------
        number : int
            The row's number in the file.
        reason : str
        """
        if self._misfits:
            for row in self._misfits.worst_first():
                yield int(self.data.row_numbers[row]), self._misfits.reason(row, self.data.cell)
            yield from ((number, "no values") for number in self.data.empty_rows)

    @property
    def n_misfits(self) -> int:
        """How many rows fit nowhere."""
        if not self._misfits:
            return 0
        return int(self._misfits.is_misfit.sum()) + len(self.data.empty_rows)

    @cached_property
    def drift(self) -> str:
        """How the rows differ from those that were fitted, or nothing if they do not."""
        labels, _, remoteness = self.placed
        if not self.model.norms or remoteness is None:
            return ""
        return describe_drift(self.model.norms.histograms, *self.data.measured, labels, remoteness)

    def summary(self) -> list[str]:
        """Say what the command says of these rows.

        Returns
        -------
        list of str
            Lines of text.
        """
        lines = self._outcome() + summary.cluster_lines(self.placed.labels, self.names)
        return (
            lines + self._descriptions() + self._warnings() + ([self.drift] if self.drift else [])
        )

    def to_dict(self) -> dict[str, Any]:
        """Give the summary as plain data, which is what ``--json`` prints.

        Returns
        -------
        dict
            It has "k", and "clusters" with each one's "cluster", "name" and "size". Further keys
            may be added in later releases.
        """
        lines = self.summary()
        notes = self.data.table.notes + self.data.account()
        return as_json({"k": self.k, **self._facts(), "summary": lines, "notes": notes})

    def write(self, path: str | Path, memberships: bool = False) -> None:
        """Write `table`, with each of the input's cells as it came, and a DataFrame's index.

        Parameters
        ----------
        path : str or Path
            Its ending sets the format: .csv, .tsv, .xlsx, .parquet or .jsonl.
        memberships : bool, default=False
            Whether to add a column `membership_N` for each cluster.
        """
        is_long = bool(self.data.whole) or self.data.table.cells.size > _LONG_WRITE_CELLS
        with working("Writing", is_long), writing(self._checked(path, is_table=True)) as target:
            if not self.data.whole:
                write_table(target, self.data.table, self._added(memberships))
                return
            parts, assign = self.data.whole.parts, self._for_parts(needs_names=True)
            self._whole_sizes, n_misfits, notes = whole.write(target, parts, assign, memberships)
            self.data.table.notes += [summary.all_rows(parts.n_rows, self.sizes, n_misfits), *notes]

    def write_all(self, options: Options) -> Iterator[Path]:
        """Write the files that some options name.

        Parameters
        ----------
        options : Options

        Yields
        ------
        Path
            Each file, once it is written.
        """
        if options.output:
            self.write(options.output)
            yield options.output

    def _require_clusters(self, clusters: list[Any], verb: str) -> None:
        numbers = np.flatnonzero(self.model.in_use).tolist()
        for cluster in clusters:
            if (
                isinstance(cluster, bool)
                or not isinstance(cluster, Integral)
                or cluster not in numbers
            ):
                known = (
                    f"0 to {self.k - 1}"
                    if self.model.in_use.all()
                    else listed(list(map(str, numbers)), 30)
                )
                raise DataError(f"There is no cluster {cluster!r} to {verb}: they are {known}.")

    def _facts(self) -> dict[str, Any]:
        names, labels = dict(enumerate(self.names)), self.placed.labels
        described = {c.name: c.in_words(labels, self._n_numbers) for c in self._described}
        clusters = [
            {"cluster": i, "name": names.get(int(i)), "size": self.sizes[i]}
            | (
                {"described": {name: own[i] for name, own in described.items()}}
                if described
                else {}
            )
            for i in np.flatnonzero(self.model.in_use)
        ]
        return {"clusters": clusters, "n_misfits": self.n_misfits, "drift": self.drift or None}

    @cached_property
    def _described(self) -> list[ProfiledColumn]:
        return described_columns(self.data, self.model.steering)

    def _descriptions(self) -> list[str]:
        return summary.described_lines(self._described, self.placed.labels, self._n_numbers)

    def _found_names(self) -> list[str]:
        return list(self.model.names)

    def _model(self, needs_names: bool) -> MatrixModel:
        # Finding the names can take seconds.
        return self.model._replace(names=tuple(self.names)) if needs_names else self.model

    def _for_parts(self, needs_names: bool) -> whole.Assign:
        assert self.data.whole
        options = replace(self.data.whole.options, label=None, describe=(), like=None)
        return partial(_assign_part, self._model(needs_names), options)

    @cached_property
    def _misfits(self) -> Misfits | None:
        if not self.model.norms or self.placed.remoteness is None:
            return None
        fitted, bulk = self.model.norms.histograms, dict(self.model.steps).get("tame")
        return Misfits(fitted, bulk, *self.data.measured, self.placed.remoteness, self._squares)

    def _squares(self, row: int) -> np.ndarray:
        return self.model._squares(self.data.X[row], self.placed.labels[row])

    def _added(self, memberships: bool = False) -> dict[str, Any]:
        labels, margins, _ = self.placed
        added = {"cluster": labels, "silhouette": margins.astype(float).round(4)}
        if self._misfits:
            marks = pd.Series(self._misfits.is_misfit, self.data.row_numbers, "boolean")
            empty = pd.Series(True, list(self.data.empty_rows), "boolean")
            added["misfit"] = pd.concat([marks, empty]) if len(empty) else marks
        if names := self.names:
            added["cluster_name"] = pd.array(names, "string[pyarrow]").take(labels)
        for i in np.flatnonzero(self.model.in_use) if memberships else ():
            added[f"membership_{i}"] = self.memberships[self.data.table.is_data, i].round(4)
        return added

    def _outcome(self) -> list[str]:
        labels, margins, _ = self.placed
        where = summary.margin_space_of(self.model)
        in_use = self.model.in_use
        return summary.outcome(labels, margins, len(in_use), self.data.truth, where, in_use)

    def _warnings(self) -> list[str]:
        worst = islice(self.misfit_rows(), _NAMED_MISFITS)
        named = [f"{self.data.row_name(number)} ({why})" for number, why in worst]
        if not named:
            return []
        if self.n_misfits > len(named):
            named.append(f"and {self.n_misfits - len(named):,} more")
        return [f"{self.n_misfits:,} row(s) fit nowhere: {'; '.join(named)}."]

    def _checked(self, path: str | Path, is_table: bool = False) -> Path:
        path, inputs = Path(path).expanduser(), [self.data.path] if self.data.path else []
        check_outputs(inputs, *([path] if is_table else [None, path]))
        return path


def _assign_part(model: MatrixModel, options: Options, part: pd.DataFrame) -> Assignment:
    return Assignment(read(part, options, model.source), model)
