"""Finds the rows of a table that are not data: totals, footnotes and comments.

A mark or a name only raises the suspicion, for SOM is a country too. Values decide: a row that has
some of its own is data, and a sum is found in any language.
"""

import re
from collections import Counter
from itertools import combinations, takewhile
from typing import Any

import numpy as np
import pandas as pd

from ksil.tables.numerals import decimal_evidence, is_blank, is_missing, is_number, parse_column
from ksil.tables.options import ReadOptions
from ksil.tables.table import listed

_FOOTNOTE = re.compile(r"\s*([*†©#]|[^\W\d][\w .]{1,24} ?[:：]\s*\S)")
_SOURCE = re.compile(r"(?i)\s*(sources?|notes?|quelle|fuente|fonte|bron) ?:")
_SAMPLE_ROWS, _PROSE_WORDS = 200, 4

_TOTALS = (
    r"(grand |sub-?|sous-|zwischen)?(tota+l[esit]?|totaux|sum+[ae]?|som|somm?a|somme|i alt"
    r"|(ins)?gesamt(summe|ergebnis)?|razem|celkem|összesen|yhteensä|toplam"
    r"|итого|всего|[合总總小][计計])( g[eé]n[eé]ral| geral)?"
)
_MEANS = (
    r"average|avg|mean|median|mittelwert|durchschnitt|moyenne|m[eé]dia|promedio|gemiddelde|平均"
)
_HAS_TOTAL = re.compile(rf"(^|\W)({_TOTALS}|ergebnis)($|\W)", re.IGNORECASE)
_HAS_MEAN = re.compile(rf"(^|\W)({_MEANS})[sn]?($|\W)|^\W*(over)?all\W*$", re.IGNORECASE)
# These raise no suspicion unless they stand beside a total or a mean.
_IS_STATISTIC = re.compile(
    r"\W*(min(imum)?|max(imum)?|sd|std?\.? ?(dev)?|standard deviation|count|n)\W*", re.IGNORECASE
)
_NAME_WORDS = 4
EDGE_ROWS, _SCANNED_ROWS, _SCANNED_COLUMNS = 8, 5000, 12
# The most that rounding may have moved a sum, as a share of it.
_CLOSENESS, _NAMED_CLOSENESS = 0.002, 0.03


def footnotes(body: pd.DataFrame, numeric: list[int]) -> dict[int, str]:
    """Text under the table. An unquoted comma may have cut it into cells."""
    found: dict[int, str] = {}
    if len(body) < 3 or not numeric:
        return found
    usual = _usual_rows(body)
    is_usual = _FOOTNOTE.match(str(body.iat[len(body) // 3, 0]))
    for position in range(-1, -min(len(body) - 1, 3 * EDGE_ROWS), -1):
        row = body.iloc[position].tolist()
        place, *rest = (i for i, cell in enumerate(row) if not is_blank(cell))
        text = str(row[place])
        is_marked = _FOOTNOTE.match(text) and " " in text and not is_usual
        is_sentence = not rest and len(text.split()) > (1 if body.shape[1] > 2 else 3)
        is_prose = np.median([len(str(cell).split()) for cell in usual[:, place]]) >= _PROSE_WORDS
        if _has_values(row, usual, numeric) or not (is_marked or (is_sentence and not is_prose)):
            break
        found[body.index[position]] = "a footnote"
    return found


def find_asides(body: pd.DataFrame, numeric: list[int], options: ReadOptions) -> dict[int, str]:
    """Comments among the rows, and totals."""
    if len(body) < 3 or not numeric:
        return {}
    marked, usual = _marked_as_comments(body), _usual_rows(body)
    found = {
        number: "a comment"
        for number, row in zip(marked.index, marked.to_numpy(object).tolist(), strict=True)
        if not _has_values(row, usual[~np.isin(usual[:, 0], row[:1])], numeric)
    }
    return found | find_totals(body.drop(list(found)) if found else body, numeric, options)


def doubts(body: pd.DataFrame, numeric: list[int]) -> list[str]:
    """Warnings of the rows that are kept as data, although their names suggest otherwise.

    They quote no cell, since its column may be one that the user drops.
    """
    if len(body) < 3 or not numeric:
        return []
    notes = [
        f"Row {number} is named like a total or an average, but its values do not show it to be "
        f"one, so it gets a cluster. If it is not data, set --skip-row {number}."
        for number in body.index[list(suspects(body))]
    ]
    remarks = _marked_as_comments(body).index.tolist()
    if _SOURCE.match(str(body.iat[-1, 0])):
        remarks.append(body.index[-1])
    if remarks:
        notes.append(
            f"Row {listed(list(map(str, remarks)), 8)} starts like a comment or a footnote, but "
            f"has values, so it gets a cluster. If it is not data, set --skip-row {remarks[0]}."
        )
    return notes


def _usual_rows(body: pd.DataFrame) -> np.ndarray:
    """Some from the upper half, where no footnote is."""
    return body.iloc[: min(len(body) // 2, _SAMPLE_ROWS)].to_numpy(object)


def _marked_as_comments(body: pd.DataFrame) -> pd.DataFrame:
    first = body[0] if body[0].dtype != object else body[0].astype(str)
    marked = body[first.str.startswith("# ").fillna(False).to_numpy(bool)]
    return marked if 2 * len(marked) <= len(body) else marked.iloc[:0]


def _has_values(row: list[object], usual: np.ndarray, numeric: list[int]) -> bool:
    """Whether it has a number where others do, or one of its column's levels or marks of a gap."""
    for position, cell in enumerate(row):
        if is_blank(cell):
            continue
        column = usual[:, position].tolist()
        # A comma in a sentence is followed by a space, as in "Source: census, 2024".
        if str(cell).startswith(" ") and not any(str(other).startswith(" ") for other in column):
            continue
        if (is_number(cell) or is_missing(cell)) if position in numeric else cell in column:
            return True
    return False


def find_totals(body: pd.DataFrame, numeric: list[int], options: ReadOptions) -> dict[int, str]:
    """By row number, what each is."""
    columns, labels, named = body[numeric[:_SCANNED_COLUMNS]], _labels(body), suspects(body)
    if len(body) > _SCANNED_ROWS and not named:
        # A total is at least the sum of some rows, so most long tables need no more parsing.
        some = _values(columns.iloc[[*labels, *range(EDGE_ROWS, _SCANNED_ROWS, 25)]], options)
        sizes = np.nan_to_num(np.abs(some))
        if not (sizes[: len(labels)] > sizes[len(labels) :].sum(axis=0) / 10).any():
            return {}
    values = _values(columns, options)
    slack = np.array([_half_unit(column) for column in np.delete(values, list(named), 0).T])
    subtotals = _subtotals(body, values, slack) if len(body) <= _SCANNED_ROWS else []
    bare = [row for row in named if sum(not is_blank(cell) for cell in body.iloc[row]) == 1]
    skipped = [row for row in labels if body.index[row] in options.skip_rows]
    open_rows = sorted({*named, *skipped} - {*subtotals, *bare})
    totals = bare + _totals(values, slack, labels, open_rows, subtotals)
    found = dict.fromkeys(body.index[subtotals], "a subtotal")
    return found | dict.fromkeys(body.index[totals], "a total or an average")


def suspects(body: pd.DataFrame) -> dict[int, str]:
    """By position, the names of the first and last rows, where they suggest a total or a mean."""
    labels = _labels(body)
    found: dict[int, str] = {}
    for rows in (range(len(body))[:EDGE_ROWS], range(len(body))[::-1][:EDGE_ROWS]):
        run = list(takewhile(lambda i: _is_summary(labels[i]) or _is_statistic(labels[i]), rows))
        if any(_is_summary(labels[row]) for row in run):
            found |= {row: labels[row] for row in run}
    return dict(sorted(found.items()))


def _is_summary(label: str) -> bool:
    is_short = len(label.split()) <= _NAME_WORDS
    return is_short and bool(_HAS_TOTAL.search(label) or _HAS_MEAN.search(label))


def _is_statistic(label: str) -> bool:
    return bool(_IS_STATISTIC.fullmatch(label))


def _labels(body: pd.DataFrame) -> dict[int, str]:
    rows = range(len(body))
    return {row: _label(body, row) for row in [*rows[:EDGE_ROWS], *rows[-EDGE_ROWS:]]}


def _label(body: pd.DataFrame, row: int) -> str:
    """Its first text. "Average" names nothing if other rows have it too, as a category."""
    for position, cell in enumerate(body.iloc[row, :_SCANNED_COLUMNS].tolist()):
        if isinstance(cell, str) and not is_blank(cell) and not is_number(cell):
            is_level = _is_summary(cell) and (body[position] == cell).sum() > 1
            return "" if is_level else cell.strip()
    return ""


def _values(columns: pd.DataFrame, options: ReadOptions) -> np.ndarray:
    """As far as they can be read. The features' own parsing names what is wrong."""
    sample = pd.concat([columns.iloc[:30], columns.iloc[-EDGE_ROWS:]]).to_numpy(object)
    evidence: Counter[str] = decimal_evidence(sample.ravel())
    # 1.040 beside whole numbers is likelier a thousand and forty.
    by_default = "," if evidence["either ."] and not evidence["."] and _has_whole(sample) else "."
    mark = options.decimal or ("," if evidence[","] > evidence["."] else by_default)
    values = [parse_column(cells, mark, options.missing)[0] for _, cells in columns.items()]
    return np.nan_to_num(np.column_stack(values), nan=np.nan, posinf=np.nan, neginf=np.nan)


def _has_whole(sample: np.ndarray) -> bool:
    return any(str(cell).strip().isdecimal() for cell in sample.ravel())


def _half_unit(column: np.ndarray) -> float:
    """The most that rounding has moved a value."""
    known = column[~np.isnan(column)][:200]
    exact = (places for places in range(7) if (np.round(known, places) == known).all())
    return 0.5 * 10.0 ** -next(exact, 9)


def _matches(
    row: np.ndarray, sums: np.ndarray, count: Any, slack: np.ndarray, closeness: float = _CLOSENESS
) -> np.ndarray:
    """For each column."""
    allowed = np.minimum(slack * (1 + np.sqrt(count)), closeness * np.abs(sums))
    return (np.abs(row - sums) <= allowed + 1e-9 * np.abs(sums)) & (sums != 0)


def _totals(
    values: np.ndarray,
    slack: np.ndarray,
    labels: dict[int, str],
    suspected: list[int],
    subtotals: list[int],
) -> list[int]:
    """A suspect may be data that another one sums, so take the reading that explains most rows."""
    best: list[int] = []
    for as_data in (rows for count in range(3) for rows in combinations(suspected, count)):
        apart = [row for row in suspected if row not in as_data]
        is_data = ~np.isin(np.arange(len(values)), [*subtotals, *apart])
        if is_data.sum() < 2 or len(best) > len(apart):
            continue
        found = _sum_among(values, slack, labels, is_data)
        is_data[found] = False
        found += [r for r in apart if _summarises(values[r], labels[r], values[is_data], slack)]
        best = max(best, found, key=len)
    return best


def _sum_among(
    values: np.ndarray, slack: np.ndarray, labels: dict[int, str], is_data: np.ndarray
) -> list[int]:
    """The one of the rows at either end that sums the others, whatever its name, if any does."""
    known = np.nan_to_num(values[is_data])
    all_sums, all_counts = known.sum(axis=0), np.count_nonzero(known, axis=0)
    first, last = np.flatnonzero(is_data)[[0, -1]]
    is_extreme = np.abs(values[list(labels)]) >= np.abs(known).max(axis=0)
    for row, is_largest in zip(labels, is_extreme, strict=True):
        own = np.nan_to_num(values[row])
        sums, counts = all_sums - own, all_counts - (own != 0)
        is_sum = _matches(values[row], sums, counts, slack) & (counts >= 2) & is_data[row]
        # With few terms or few columns, a row may be the others' sum by chance.
        is_telling = counts[is_sum].sum() >= (5 if row in (first, last) else 12)
        if (_HAS_TOTAL.search(labels[row]) and (is_sum & is_largest).any()) or (
            is_telling and 3 * is_sum.sum() >= np.count_nonzero(own)
        ):
            return [row]
    return []


def _summarises(row: np.ndarray, label: str, others: np.ndarray, slack: np.ndarray) -> bool:
    """Whether the values of a suspect bear its name out."""
    counts = (~np.isnan(others)).sum(axis=0)
    is_used = ~np.isnan(row) & (counts >= 2)
    if not is_used.any():
        return False
    row, others, slack, counts = row[is_used], others[:, is_used], slack[is_used], counts[is_used]
    low, high, spread = np.nanmin(others, 0), np.nanmax(others, 0), np.nanstd(others, 0)
    rounding = np.array([_half_unit(value) for value in row[:, None]])
    is_sum = _matches(row, np.nansum(others, 0), counts, np.fmax(slack, rounding), _NAMED_CLOSENESS)
    # A total may sum some columns, and hold ratios in the others.
    if (is_sum & ((row < low) | (row > high))).any():
        return True
    if (others == row).all(axis=1).sum() > 1 and not _is_statistic(label):
        return False  # Plain rows have these values too, so they show nothing.
    figures = [np.nanmean(others, 0), np.nanmedian(others, 0)]
    if _is_statistic(label):
        figures = [low, high, spread, np.nanstd(others, 0, ddof=1), counts]
    allowed = np.minimum(rounding, np.maximum(slack, spread / 10)) + slack / np.sqrt(counts)
    is_near = np.abs(row - np.array(figures)) <= allowed + 1e-9 * np.abs(row)
    return bool((is_sum | is_near.any(axis=0)).all())


def _subtotals(body: pd.DataFrame, values: np.ndarray, slack: np.ndarray) -> list[int]:
    """Rows that sum the block above them, or below. Unless named so, they must close all blocks."""
    running = np.vstack([0 * slack, np.nan_to_num(values).cumsum(axis=0)])
    n = len(values)
    for is_below, skipped in ((True, 0), (True, 1), (False, 0), (False, 1)):
        order = np.arange(n)[:: 1 if is_below else -1]
        sums = running if is_below else running[-1] - running[::-1]
        found, start = [], skipped
        while start + 2 < n:
            rows, counts = values[order[start + 2 :]], np.arange(2, n - start)[:, None]
            is_sum = _matches(rows, sums[start + 2 : n] - sums[start], counts, slack)
            filled = np.count_nonzero(np.nan_to_num(rows), axis=1)
            if not (closes := 2 * is_sum.sum(axis=1) > filled).any():
                break
            start += 3 + int(closes.argmax())
            found.append(int(order[start - 1]))
        named = [row for row in found if _HAS_TOTAL.search(" ".join(map(str, body.iloc[row])))]
        is_varied = len(np.unique(values[found], axis=0)) == len(found)
        is_tiling = start >= n - 2 and n >= 4 * len(found) and is_varied and _is_fine(values, slack)
        if len(found) > 1 and (named == found or is_tiling):
            return found
    return []


def _is_fine(values: np.ndarray, slack: np.ndarray) -> bool:
    """Whether values have digits enough that a row is hardly a block's sum by chance."""
    steps = np.nan_to_num(np.fmax.reduce(np.abs(values))) / (2 * slack)
    return bool(np.log10(np.maximum(steps, 1)).sum() >= 3)
