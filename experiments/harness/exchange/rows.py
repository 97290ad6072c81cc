"""Merges another folder's rows, with their labels and further tables, into an experiment's."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from experiments.harness.store.csv_files import COSTS, ORIGIN
from experiments.harness.store.folder import Store
from ksil.support.cache import digest

Row = dict[str, str]
_SAME = 1e-7  # Scores have nine decimals, and the last depend on the processor.


@dataclass
class RowMerge:
    added: list[Row] = field(default_factory=list)
    n_present: int = 0
    conflicts: list[tuple[Row, list[str]]] = field(default_factory=list)  # With the columns.


def merge_rows(ours: Store, theirs: Store, home: str, away: str) -> RowMerge:
    """`home` and `away` name the machines that timed the two folders' rows."""
    saved = {row["trial"]: row for row in ours.csv_file().records()}
    labelled = ours.answers.scorings()
    merge = RowMerge()
    completed = []
    answers = {}  # Each trial's name there, and here.
    disputed = theirs.csv_file("conflicts").records()
    for row in theirs.csv_file().records():
        trial = row["trial"]
        own, row = saved.get(trial), _with_times_of(home, away, row)
        if own is None or (own.get("reference") and not row.get("reference")):
            merge.added.append(row)
            answers[trial] = trial
        elif not row.get("reference") and (columns := _differing(own, row)):
            merge.conflicts.append((row, columns))
            name = "c" + digest([trial, _results_of(row)])[:15]
            disputed.append(row | {"conflicts_with": trial, "trial": name})
            answers[trial] = name
        else:
            merge.n_present += 1
            if not row.get("reference"):
                answers[trial] = trial
                if more := {k: cell for k, cell in _results_of(row).items() if not own.get(k)}:
                    completed.append(own | more)

    answers |= {row["trial"]: row["trial"] for row in theirs.csv_file("conflicts").records()}
    added = {row["trial"] for row in merge.added}
    fresh = {old: new for old, new in answers.items() if new in added or new not in labelled}
    failed = {row["trial"] for row in ours.csv_file("failures").records()}
    failures = theirs.csv_file("failures").records()
    known = {row["trial"] for row in ours.csv_file("conflicts").records()}
    tables: dict[str, Any] = {
        "conflicts": [row for row in disputed if row["trial"] not in known],
        "failures": [r for r in failures if r["trial"] not in saved and r["trial"] not in failed],
    }
    arriving = {old: new for old, new in answers.items() if old != new and new not in known}
    arriving |= {trial: trial for trial in added}
    for name in theirs.further_tables():
        rows = theirs.csv_file(name).records()
        tables[name] = [r | {"trial": arriving[r["trial"]]} for r in rows if r["trial"] in arriving]

    ours.answers.copy_from(theirs.answers, fresh)
    ours.append([*merge.added, *completed], tables)
    if mended := (failed & added) - {row["trial"] for row in failures}:
        ours.clear_failures(mended)
    if merge.added or completed or any(tables.values()):
        ours.tidy(["runs", *tables])
    return merge


def _with_times_of(home: str, away: str, row: Row) -> Row:
    """The row with a time in `seconds` only if `home` took it. Others stand in `seconds_there`."""
    if row.get("machine") == home:
        costs = {name: row.get(f"{name}_there", "") for name in COSTS}
        return {key: cell for key, cell in row.items() if key not in ORIGIN} | costs
    if row.get("machine") or row.get("reference") or away == home:
        return row
    costs = {f"{name}_there": row.get(name, "") for name in COSTS}
    return row | dict.fromkeys(COSTS, "") | {"machine": away} | costs


def _results_of(row: Row) -> Row:
    return {key: cell for key, cell in row.items() if cell and key not in (*COSTS, *ORIGIN)}


def _differing(own: Row, row: Row) -> list[str]:
    cells = _results_of(row).items()
    return [key for key, cell in cells if own.get(key) and not _is_same(own[key], cell)]


def _is_same(one: str, other: str) -> bool:
    with suppress(ValueError):
        return one == other or math.isclose(float(one), float(other), rel_tol=_SAME, abs_tol=_SAME)
    return False
