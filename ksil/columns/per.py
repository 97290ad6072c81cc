"""Chooses what is said of each customer of a log, and tells when a table may be one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ksil.columns import log as how
from ksil.columns.category import MOST_LEVELS
from ksil.columns.date import Date
from ksil.columns.embedded import embedded_columns
from ksil.columns.encoded import Columns, Encoded
from ksil.columns.identifiers import owner_rank
from ksil.columns.kind import TypedColumn
from ksil.columns.log import Log, Statistic, n_values, owners_in, with_id_column
from ksil.columns.options import EMBEDDING, ColumnOptions
from ksil.columns.raw import RawColumn, Reason
from ksil.columns.selection import asked_columns, choose_columns, recognised_columns, without_codes
from ksil.errors import DataError
from ksil.tables.table import UserTable, listed

_FEWEST_OWNERS, _MOST_DISTINCT = 5, 0.9  # The second is a share of the rows.


def choose_per_customer(log: UserTable, options: ColumnOptions, earlier: Columns | None) -> Encoded:
    """An option may name a column of the log, which stands for all that is made of it."""
    assert options.per is not None
    if log.image_folder or options.kind == EMBEDDING:
        raise DataError("--per sums up numbers, levels, dates and texts, not pictures or vectors.")
    log = with_id_column(log, options.per)
    summing, notes = _summing(log, options, earlier.log if earlier else None)
    table, options = summing.customers(log, options), _for_customers(options, log, summing)
    table.notes = list(dict.fromkeys(table.notes + notes))
    rows = choose_columns(table, options, embedded_columns(table, options), earlier)
    columns = rows.columns
    summing = summing.only([*columns.kinds, *columns.described, columns.row_weights or ""])
    return replace(
        rows, columns=replace(columns, log=summing), column_notes=notes + rows.column_notes
    )


def _summing(log: UserTable, options: ColumnOptions, earlier: Log | None) -> tuple[Log, list[str]]:
    """A column that is the same in all of a customer's rows, such as an age, stays as it is."""
    columns = [RawColumn(log, i, options) for i in range(len(log.header))]
    ids = columns[log.find(str(options.per))]
    owners, count = owners_in(ids), how.COUNT + log.free_suffix([how.COUNT])
    statistics = {ids.name: Statistic(how.CELL, ids.name), count: Statistic(how.COUNT, ids.name)}
    kinds = {}
    if earlier:
        statistics, kinds = dict(earlier.statistics), dict(earlier.kinds)
    settled = set(log.found(statistic.column for statistic in statistics.values()))
    texts = log.found([options.text])
    whole = log.found([options.label, options.examples, options.row_weights])
    for column in (column for column in columns if column.position not in settled):
        if column.position in whole:
            _require_one_value(column, ids, owners)
        if column.position in texts:
            statistics[column.name] = Statistic(how.TEXTS, column.name)
        elif column.position in whole or _is_attribute(column, owners):
            statistics[column.name] = Statistic(how.CELL, column.name)
        else:
            continue
        settled.add(column.position)

    typed, left_out = _read(log, options, settled)
    notes = [note for column in typed for note in column.raw.notes]
    for each in typed:
        kinds[each.raw.name] = each.kind
        is_date = left_out.pop(each.raw.position, None) is Reason.DATES
        for name, statistic in _statistics(each, is_date):
            statistics[name + log.free_suffix([name])] = statistic
    for reason in dict.fromkeys(left_out.values()):
        names = [log.names[i] for i, why in left_out.items() if why is reason]
        notes.append(f"Left out of the log ({reason}): {listed(names, 40)}")
    return Log(statistics, kinds), notes


def _is_attribute(column: RawColumn, owners: pd.Categorical) -> bool:
    """A column that few rows fill, or only with one word, marks events."""
    is_filled = np.mean(column.entities >= 0) > 0.5 and column.entities.max() > 0
    return bool(is_filled and n_values(column, owners).max() <= 1)


def _require_one_value(column: RawColumn, ids: RawColumn, owners: pd.Categorical) -> None:
    if (counts := n_values(column, owners)).max() > 1:
        who = ids.cells[owners.codes == counts.argmax()].iloc[0]
        raise DataError(
            f"Column '{column.name}' must be the same in all the rows of one '{ids.name}', and "
            f"{who} has {counts.max()} different values."
        )


def _read(
    log: UserTable, options: ColumnOptions, settled: set[int]
) -> tuple[list[TypedColumn], dict[int, Reason]]:
    """The columns to sum up, and why others are left out. Dates are among both."""
    wanted = [*options.use, *options.describe]
    made = [f" {name.replace(':', ' ')} " for name in wanted if not log.found([name])]
    sources = (i for i, name in enumerate(log.names) if any(f" {name} " in each for each in made))
    asked = {*log.found(wanted), *sources}
    unread = settled | set(log.found(options.drop))
    is_open = not options.use and options.text is None
    others = [i for i in range(len(log.header)) if is_open and i not in unread]
    plain = replace(options, dates=False, order=_orders(log, options))
    typed, left_out = recognised_columns(log, plain, others)
    asked = (asked - unread) | {i for i, why in left_out.items() if why is Reason.DATES}
    typed = [column for column in typed if column.raw.position not in left_out]
    asked -= {column.raw.position for column in typed}
    typed += asked_columns(log, plain, sorted(asked))
    for column in typed:
        if column.kind.role.is_vector:
            left_out[column.raw.position] = Reason.TEXT
    typed = [column for column in typed if not column.kind.role.is_vector]
    return sorted(without_codes(typed, options), key=lambda c: c.raw.position), left_out


def _orders(table: UserTable, options: ColumnOptions) -> tuple[tuple[str, tuple[str, ...]], ...]:
    return tuple(pair for pair in options.order if table.found(pair[:1]))


def _statistics(column: TypedColumn, is_date: bool) -> Iterator[tuple[str, Statistic]]:
    source, kind = column.raw.name, column.kind
    for place, (name, part) in enumerate(kind.parts(source).items()):
        values = column.values[:, place]
        if not kind.is_duration if isinstance(kind, Date) else is_date:
            for end in (how.FIRST, how.LAST):
                latest = float(np.nanmax(values))
                yield f"days since {end} {name}", Statistic(end, source, place, latest)
        elif part.role.is_flag or part.for_profile(values)[0].role.is_flag:
            yield f"{name} share", Statistic(how.MEAN, source, place)
        elif part.level_names:
            for number, level in enumerate(part.level_names):
                yield f"{name} {level} share", Statistic(how.SHARE, source, place, number)
        else:
            yield from ((f"{name} {x}", Statistic(x, source, place)) for x in (how.MEAN, how.SUM))


def _for_customers(options: ColumnOptions, log: UserTable, summing: Log) -> ColumnOptions:
    def made_of(*names: str | None) -> list[str]:
        made = []
        for name in filter(None, names):
            sources = [log.names[position] for position in log.found([name])]
            own = [n for n, s in summing.statistics.items() if s.column in sources]
            made += [n for n in own if n != summing.count] if sources else [name]
        return made

    def one(name: str | None) -> str | None:
        return next(iter(made_of(name)), name)

    drop, use = made_of(*options.drop), made_of(*options.use)
    if any(log.names[position] in summing.kinds for position in log.found(options.use)):
        use.insert(0, summing.count)
    if unshown := [name for name in options.show if not made_of(name)]:
        raise DataError(f"Column '{unshown[0]}' differs between an id's rows, so it is not shown.")
    return replace(
        options,
        per=summing.per,
        use=tuple(name for name in use if name not in drop),
        drop=tuple(drop),
        describe=tuple(made_of(*options.describe)),
        show=tuple(made_of(*options.show)),
        label=one(options.label),
        text=one(options.text),
        examples=one(options.examples),
        row_weights=one(options.row_weights),
        column_weights=tuple((n, w) for name, w in options.column_weights for n in made_of(name)),
        order=tuple(
            (str(one(name)), levels)
            for name, levels in options.order
            if not any(log.names[i] in summing.kinds for i in log.found([name]))
        ),
    )


def repeated_id(rows: Encoded) -> RawColumn | None:
    """A column that may say whom the rows belong to, several to each."""
    table, found = rows.table, []
    dropped = table.found(rows.options.drop)
    for position, name in enumerate(table.names) if not table.log else ():
        kind, reason = rows.columns.kinds.get(name), rows.left_out.get(position)
        has_many = reason is Reason.MANY_LEVELS or (
            kind and len(kind.level_names) >= MOST_LEVELS / 2
        )
        if position in dropped or not (owner_rank(name) or has_many):
            continue
        column = RawColumn(table, position, rows.options)
        is_coded = all(any(map(str.isdigit, str(cell))) for cell in column.sample)
        n_owners, n_rows = column.entities.max() + 1, np.count_nonzero(column.entities >= 0)
        is_id = owner_rank(name) or (is_coded and n_owners > MOST_LEVELS)
        if is_id and _FEWEST_OWNERS <= n_owners <= _MOST_DISTINCT * n_rows:
            found.append(column)
    return max(found, key=lambda column: owner_rank(column.name), default=None)
