"""A result's rules, or a saved model's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ksil.errors import DataError
from ksil.explain.rule_tree import RuledColumn, fit_rules
from ksil.explain.rules import Kinds, RuleSet
from ksil.recipe.inputs import Data
from ksil.recipe.source import Source
from ksil.tables.writers import added_suffix


class Ruled:
    """What `Model` and `Clustering` share."""

    __slots__ = ()

    @property
    def rules(self) -> pd.DataFrame:
        """For each `cluster`, a `rule` in the data's own units and levels.

        The rules come from a shallow tree, so they only approach the clusters. On rows that they
        were not fitted to, `precision` is the share of a rule's rows that are in its cluster, and
        `recall` the share of the cluster that the rule finds.
        """
        rule_set, kinds = self._required_rules()
        scores = np.array([rule_set.precisions, rule_set.recalls]).T
        ruled = {cluster for cluster, _ in rule_set.leaves}
        lines = [
            (cluster, rule_set.words(cluster, kinds), precision, recall)
            for cluster, (precision, recall) in enumerate(scores)
            if cluster in ruled or not np.isnan(recall)
        ]
        return pd.DataFrame(lines, columns=["cluster", "rule", "precision", "recall"])

    def to_sql(self, table: str | Sequence[str]) -> str:
        """Give the `rules` as a query that adds the column "cluster" to a table.

        A row with missing values gets a cluster too. A comment in the query says how often the
        rules agree with the clusters.

        Parameters
        ----------
        table : str or list of str
            The table's name, or its schema's and its own. Each is quoted.

        Returns
        -------
        str
            A SELECT in standard SQL.

        Examples
        --------
        >>> import ksil
        >>> result = ksil.cluster({"grams": [150, 170, 140, 160, 8, 9, 7]}, k=2)
        >>> result.to_sql("fruit").splitlines()[-1]
        'FROM "fruit" AS t'
        """
        rule_set, kinds = self._required_rules()
        names = (table,) if isinstance(table, str) else tuple(table)
        if not (names and all(name and isinstance(name, str) for name in names)):
            raise DataError("Give the name of the table that the query is to read.")
        return rule_set.sql(names, kinds)

    def _required_rules(self) -> tuple[RuleSet, Kinds]:
        rule_set, source = self._rules()
        if not rule_set:
            raise DataError(
                "There are no rules. They need columns of numbers, levels or dates, and a model "
                "file of format 3 or later."
            )
        return rule_set, source.kinds

    def _rules(self) -> tuple[RuleSet | None, Source]:
        raise NotImplementedError


def rules_for(data: Data, labels: np.ndarray, k: int) -> tuple[RuleSet | None, np.ndarray]:
    """Rules for these clusters, if any column can stand in one, and the labels that they give."""
    (layout, X), table, columns = data.measured, data.table, []
    for name in sorted(layout.kinds, key=table.find):
        kind, position = layout.kinds[name], table.find(name)
        if (values := kind.for_rules(X[:, layout.spans[name].start])) is not None:
            header = table.header[position] or name
            columns.append(RuledColumn(name, header, kind, values, table.column(position)))
    if not columns:
        return None, labels
    return fit_rules(columns, labels, k, "cluster" + added_suffix(table, ["cluster"]))
