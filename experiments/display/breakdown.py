"""Mean scores on parts of a track: by the datasets' sizes, and by their suite."""

from bisect import bisect_left
from typing import NamedTuple

import pandas as pd

from experiments.display.bootstrap import bootstrap_intervals
from experiments.display.dataset_facts import drawn_dataset
from experiments.display.summary import mark_best
from experiments.display.table import Table
from experiments.display.track_board import TrackBoard


class _Factor(NamedTuple):
    label: str
    limits: tuple[float, float]  # The most in the first group, and in the second.
    groups: tuple[str, str, str]


# The limits are fixed, so that a group means the same in every run. By field of DatasetFacts.
_FACTORS = {
    "rows": _Factor("Rows", (300, 1000), ("≤300", "301–1,000", ">1,000")),
    "columns": _Factor("Columns", (10, 100), ("≤10", "11–100", ">100")),
    "classes": _Factor("k", (2, 9), ("≤2", "3–9", ">9")),
    "imbalance": _Factor("Imbalance", (1.5, 5), ("≤1.5", "1.5–5", ">5")),
}


def _groups(board: TrackBoard) -> dict[tuple[str, str], list[str]]:
    """The datasets by factor and group. A factor that puts them all in one is left out."""
    found: dict[tuple[str, str], list[str]] = {}
    for field, factor in _FACTORS.items():
        members: dict[str, list[str]] = {group: [] for group in factor.groups}
        for name in board.standings.scores.index:
            if (size := getattr(board.track.facts[name], field)) is not None:
                members[factor.groups[bisect_left(factor.limits, size)]].append(name)
        filled = {(field, group): names for group, names in members.items() if names}
        found |= filled if len(filled) > 1 else {}
    return found


def by_size_rows(board: TrackBoard) -> pd.DataFrame | None:
    standings = board.standings
    parts = {
        key: pd.DataFrame(
            {
                "datasets": len(names),
                "metric": standings.metric,
                "mean": standings.scores.loc[names].mean(),
                "rank": standings.ranks.loc[names].mean(),
            }
        ).join(bootstrap_intervals(standings.scores.loc[names]))
        for key, names in _groups(board).items()
    }
    return pd.concat(parts, names=["factor", "group", "method"]).reset_index() if parts else None


def by_size(board: TrackBoard) -> Table | None:
    groups = {
        f"{_FACTORS[field].label} {group}": names
        for (field, group), names in _groups(board).items()
    }
    note = (
        "With the number of datasets. Sizes are those of the matrix that is clustered, and "
        "imbalance is the largest class over the smallest. The groups share datasets, so they "
        "show where a method does well, and not why."
    )
    return _table(board, groups, "size and imbalance", "breakdown", note)


def by_suite(board: TrackBoard) -> Table | None:
    groups: dict[str, list[str]] = {}
    for name in board.standings.scores.index:
        suite = drawn_dataset(board.results, name).name.rpartition("/")[0]
        groups.setdefault(suite or "others", []).append(name)
    return _table(board, groups, "suite", "suites", "With the number of datasets.")


def _table(
    board: TrackBoard, groups: dict[str, list[str]], by: str, label: str, note: str
) -> Table | None:
    if len(groups) < 2:
        return None
    scores = board.standings.scores[board.methods]
    columns = [mark_best(scores.loc[n].mean(), board.standings.sign < 0) for n in groups.values()]
    return Table(
        board.track.heading(f"Mean {board.metric_label} by {by}"),
        ["Method", *(f"{group} ({len(names)})" for group, names in groups.items())],
        [[board.marks.label(m), *cells] for m, *cells in zip(scores, *columns, strict=True)],
        f"{note} {board.marks.note}".strip(),
        label=board.track.latex_label(label),
    )
