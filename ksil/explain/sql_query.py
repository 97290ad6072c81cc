"""A query that adds a model's clusters to a table, in a database's dialect.

The user's text stands only in literals and quoted names, which sqlglot writes for each dialect.
"""

import re
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import sqlglot
from sqlglot import exp

from ksil.auto.partition import Partition
from ksil.columns.encoded import Columns
from ksil.columns.sql_cells import UNREADABLE, Cell, identifier, literals
from ksil.errors import DataError, one_line
from ksil.explain.rules import RuleSet
from ksil.explain.sql_path import after_steps, cluster_of, looked_up
from ksil.preprocessing.steps import FittedSteps

# The least that common databases take: BigQuery's longest query, and Snowflake's widest table.
_MOST_CHARACTERS, _MOST_VALUES = 1_000_000, 1000
_MOST_ARGUMENTS = 100  # SQLite takes 127.
# These can leave a column out of `*`. The others get a subquery for each row.
_CAN_LEAVE_OUT = ("bigquery", "clickhouse", "databricks", "duckdb", "snowflake", "spark")
_STORED = "Numbers and dates are taken to be stored as such."
_NAME = re.compile(r"""'(?:[^']|'')*'|"(?:[^"]|"")*"|t\.(_k\d+)""")  # Outside all quotes.


class Target(NamedTuple):
    """The table that is queried."""

    path: Sequence[str]  # Its schema, if any, and its name.
    dialect: str | None
    header: dict[str, str]  # Some of its columns' names, as it spells them.
    missing: tuple[str, ...]

    @property
    def source(self) -> str:
        return f"{'.'.join(map(identifier, self.path))} AS t"

    def new_names(self, *names: str) -> list[str]:
        """A database may take `Cluster` for `cluster`."""
        taken = {name.casefold() for name in self.header.values()}
        suffixes = ("" if i == 1 else f"_{i}" for i in count(1))
        suffix = next(s for s in suffixes if taken.isdisjoint(name + s for name in names))
        return [identifier(name + suffix) for name in names]


def rules_query(rule_set: RuleSet, columns: Columns, target: Target) -> str:
    (name,) = target.new_names("rule_cluster")
    query = f"SELECT t.*, {rule_set.sql(columns)} AS {name} FROM {target.source}"
    return f"-- {rule_set.verdict}\n-- {_STORED}\n{_written(query, target.dialect)}"


def model_query(
    columns: Columns,
    preparation: FittedSteps,
    partition: Partition,
    names: Sequence[str],
    target: Target,
) -> str:
    layers = _Layers()
    values = [layers.let(value) for value in _encoded(layers, columns, target)]
    refused = [f"{UNREADABLE} IN ({', '.join(values)})"]
    if not columns.keeps_empty_rows:
        refused.append(f"{_first_known(values)} IS NULL")
    is_refused = layers.let(f"CASE WHEN {' OR '.join(refused)} THEN 1 ELSE 0 END")
    label = cluster_of(layers.let, after_steps(layers.let, values, preparation), partition)
    label = f"CASE WHEN {is_refused} = 0 THEN {label} END"

    cluster, cluster_name = target.new_names("cluster", "cluster_name")
    if target.dialect in _CAN_LEAVE_OUT:
        query = layers.over_the_table(label, cluster, target.source)
    else:
        query = f"SELECT t.*, ({layers.for_one_row(label)}) AS {cluster} FROM {target.source}"
        if target.dialect is None:  # Or DuckDB would give the rows in another order.
            query += " ORDER BY ROW_NUMBER() OVER ()"
    names = names or [f"cluster {i}" for i in range(len(partition.in_use))]
    name = looked_up(f"t.{cluster}", (literals([name]) for name in names))
    query = f"SELECT t.*, {name} AS {cluster_name} FROM ({query}) AS t"
    return (
        "-- The clusters of a K-Sil model. A row that has no values, or one that cannot be read, "
        f"gets NULL.\n-- {_STORED}\n{_written(query, target.dialect)}"
    )


def _encoded(layers: "_Layers", columns: Columns, target: Target) -> list[str]:
    values = []
    for name, kind in columns.kinds.items():
        cell = Cell(f"t.{identifier(target.header.get(name, name))}", target.missing, layers.let)
        for part in list(kind.parts(name).values()) or [kind]:
            if (value := part.in_sql(cell)) is None:
                raise DataError(
                    f"A query cannot read column '{name}', as it holds no numbers, levels or "
                    "dates. Use predict, or rules=True (--rules) for rules on any other columns."
                )
            values.append(value)
    return values


def _first_known(values: list[str]) -> str:
    own, others = values[:_MOST_ARGUMENTS], values[_MOST_ARGUMENTS:]
    return f"COALESCE({', '.join(own)}, {_first_known(others) if others else 'NULL'})"


class _Layers:
    """Named expressions, which a query works out in layers: each after those that it uses."""

    def __init__(self) -> None:
        self._expressions: dict[str, str] = {}
        self._names: dict[str, str] = {}
        self._size = 0

    def let(self, expression: str) -> str:
        if re.fullmatch(r"t\._k\d+", expression):
            return expression
        if expression not in self._names:
            self._names[expression] = name = f"_k{len(self._names)}"
            self._expressions[name] = expression
            self._size += len(expression)
            _require_size(self._size, _MOST_CHARACTERS, "characters")
        return f"t.{self._names[expression]}"

    def over_the_table(self, result: str, name: str, source: str) -> str:
        layers = self._layers(result)
        for layer in layers:
            source = f"(SELECT t.*, {', '.join(map(self._defined, layer))} FROM {source}) AS t"
        helpers = ", ".join(name for layer in layers for name in layer)
        return f"SELECT t.* EXCEPT ({helpers}), {result} AS {name} FROM {source}"

    def for_one_row(self, result: str) -> str:
        """The limits keep a database from writing a name's expression out at each use."""
        layers, needed, selects = self._layers(result), _uses(result), []
        for layer in reversed(layers):
            carried = [f"t.{name}" for name in sorted(needed - set(layer))]
            selects.append(", ".join([*map(self._defined, layer), *carried]))
            needed = (needed - set(layer)).union(*(_uses(self._expressions[n]) for n in layer))
        steps, source = [], ""
        for i, select in enumerate(reversed(selects)):  # Side by side, as SQLite limits nesting.
            steps.append(f"_s{i} AS (SELECT {select}{source} LIMIT 1)")
            source = f" FROM _s{i} AS s"
        query = f"WITH {', '.join(steps)} SELECT {result}{source}"
        return _NAME.sub(lambda found: f"s.{found[1]}" if found[1] else found[0], query)

    def _defined(self, name: str) -> str:
        return f"{self._expressions[name]} AS {name}"

    def _layers(self, result: str) -> list[list[str]]:
        uses = {name: _uses(expression) for name, expression in self._expressions.items()}
        needed, depths = _uses(result), dict[str, int]()
        for name in reversed(uses):
            needed |= uses[name] if name in needed else set()
        for name in (name for name in uses if name in needed):
            depths[name] = 1 + max((depths[other] for other in uses[name]), default=-1)
        layers = [[n for n in depths if depths[n] == i] for i in range(max(depths.values()) + 1)]
        _require_size(max(map(len, layers)), _MOST_VALUES, "columns")
        return layers


def _uses(expression: str) -> set[str]:
    return set(_NAME.findall(expression)) - {""}


def _require_size(size: int, most: int, what: str) -> None:
    if size > most:
        raise DataError(
            f"This model is too large for a query: it would take over {most:,} {what}. "
            "rules=True (--rules) gives a short query that comes close to the clusters."
        )


def _written(query: str, dialect: str | None) -> str:
    try:
        target = sqlglot.Dialect.get_or_raise(dialect)
    except ValueError as error:
        raise DataError(f"Bad dialect: {one_line(error)}") from None
    tree = sqlglot.parse_one(query)
    for cast in tree.find_all(exp.Cast) if dialect is None else ():
        if cast.to.is_type("double"):  # The standard's name for it, which PostgreSQL needs.
            cast.set(
                "to", exp.DataType(this=exp.DataType.Type.USERDEFINED, kind="DOUBLE PRECISION")
            )
    # A long query is for a database alone, and would grow severalfold by being laid out.
    return target.generate(tree, copy=False, pretty=len(query) < _MOST_CHARACTERS // 20)
