"""What the page says of each cluster."""

from collections import Counter
from functools import cache
from typing import Any

import numpy as np

from ksil.auto.sampling import sample_rows
from ksil.auto.stability import in_a_word
from ksil.columns.groups import Groups
from ksil.explain.names import MIN_EFFECT, Contrast
from ksil.report import charts
from ksil.report.content import Content
from ksil.tables.numerals import is_number

_MEMBERS, _SHOWN_COLUMNS, _PROFILED_COLUMNS, _LEADING = 5, 8, 16, 3
_SEARCHED_MEMBERS = 20_000
_LEVELS, _LEAD = 2, 0.05  # A further level is named if its share leads by so much.


def cluster_sections(content: Content) -> list[dict[str, Any]]:
    """What the template shows of each cluster that has rows."""
    profiler = _Profiler(content.groups)
    return [_section(content, number, profiler) for number in np.unique(content.labels).tolist()]


def _section(content: Content, number: int, profiler: "_Profiler") -> dict[str, Any]:
    rows, portrait = content.rows, content.portraits[number]
    members = np.flatnonzero(content.labels == number)
    some = members[sample_rows(len(members), _SEARCHED_MEMBERS)]
    offsets = content.prepared[some] - content.prepared[some].mean(axis=0)
    count = min(_MEMBERS, (len(members) + 1) // 2)
    typical = some[np.argsort(np.vecdot(offsets, offsets), kind="stable")[:count]]
    doubtful = members[np.argsort(content.margins[members], kind="stable")[:count]]
    contrasts = portrait.contrasts[
        : _PROFILED_COLUMNS if len(content.names) <= 30 else _SHOWN_COLUMNS
    ]
    profile = [profiler.line(contrast, number) for contrast in contrasts]
    shown = rows.shown_columns([each.column.name for each in contrasts], _SHOWN_COLUMNS)
    classes = Counter(filter(None, [rows.classes[row] for row in members] if rows.classes else []))
    return {
        "number": number,
        "described": [profiler.words(column)[number] for column in content.described],
        "described_whole": [profiler.words(column)[-1] for column in content.described],
        "rule": next((rule for rule in content.rules if rule.cluster == number), None),
        "size": len(members),
        "share": profiler.cluster_shares[number],
        "name": content.names[number],
        "stability": content.stability[number],
        "trust": in_a_word(content.stability[number]),
        "profile": profile,
        "leading": [line for line in profile[:_LEADING] if line["stands_out"]],
        "phrases": portrait.phrases,
        "classes": ", ".join(
            f"{name} {n / len(members):.0%}" for name, n in classes.most_common(2)
        ),
        "header": [rows.header[position] for position in shown],
        "typical": _members(content, typical, shown),
        "doubtful": _members(content, doubtful, shown),
    }


def _members(content: Content, chosen: np.ndarray, shown: list[int]) -> list[dict[str, Any]]:
    rows = content.rows
    labels, cells = rows.labels(rows.numbers[chosen]), rows.texts(rows.numbers[chosen], shown)
    pictures = charts.thumbnails(rows.pictures, chosen, 128) or [""] * len(chosen)
    return [
        {"row": label, "margin": content.margins[i], "cells": own, "image": image}
        for i, label, own, image in zip(chosen, labels, cells, pictures, strict=True)
    ]


class _Profiler:
    """Works a column out once for all the clusters, and only if one of them shows it."""

    def __init__(self, groups: Groups) -> None:
        self._labels, self.cluster_shares = groups.labels, groups.shares
        self._shares = cache(lambda column: column.shares(groups))
        self._medians = cache(lambda column: groups.medians(column.values))
        self._means = cache(lambda column: groups.means(column.values))
        self._coverage = cache(lambda column: groups.means(column.is_known.astype(float)))
        self.words = cache(lambda column: column.in_words(groups))

    def line(self, contrast: Contrast, cluster: int) -> dict[str, Any]:
        column, level = contrast.column, contrast.level
        own, whole = self._shares(column)[[cluster, -1]]
        line: dict[str, Any] = {"column": column.name, "ends": None}
        if level is not None:
            leads = (own - whole)[:-1]
            rivals = [i for i in np.argsort(-leads)[:_LEVELS] if i != level and leads[i] > _LEAD]
            words = "; ".join(
                f"{own[i]:.0%} {_as_predicate(column.levels[i])}, against {whole[i]:.0%}"
                for i in [level, *rivals][:_LEVELS]
            )
            own, whole = own[[level]], whole[[level]]
        else:
            medians = list(map(column.show, self._medians(column)[[cluster, -1]]))
            words = "median {}, against {}".format(*medians)
            if medians[0] == medians[1] and abs(contrast.effect) >= MIN_EFFECT:
                means = map(column.show, self._means(column)[[cluster, -1]])
                words = "mean {}, against {}".format(*means) + f" (both medians {medians[0]})"
            has_bin_for_each = column.edges[0] % 1 == 0.5 and np.ptp(column.edges[:2]) == 1
            inset = 0.5 if has_bin_for_each else 0
            line["ends"] = [
                column.show(column.edges[0] + inset),
                column.show(column.edges[-1] - inset),
            ]
            values = column.values[self._labels == cluster]
            line["tails"] = [
                column.show(extreme(values)) if own[i] else ""
                for i, extreme in ((0, np.nanmin), (-1, np.nanmax))
            ]
            own, whole = np.array([own, whole]) / max(own.max(), whole.max(), 1e-9)
        known = self._coverage(column)[cluster]
        if known < 0.9:
            words = f"{words} (only {known:.0%} have a value)" if known else "no values"
        stands_out = abs(contrast.effect) * known >= MIN_EFFECT
        return line | {"words": words, "own": own, "whole": whole, "stands_out": stands_out}


def _as_predicate(level: str) -> str:
    return f"are {level}" if is_number(level) else level
