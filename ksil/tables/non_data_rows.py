"""Finds the rows of a table that are not data: totals, footnotes and comments.

Values decide before names do, so a total is found in any language.
"""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ksil.tables.numerals import decimal_evidence, is_blank, is_missing, is_number, parse_column
from ksil.tables.options import ReadOptions

_TOTALS = (
    r"(grand |sub-?|sous-|zwischen)?(tota+l[esit]?|totaux|sum+[ae]?|som|somm?a|somme|i alt"
    r"|(ins)?gesamt(summe|ergebnis)?|razem|celkem|összesen|yhteensä|toplam"
    r"|итого|всего|[合总總小][计計])( g[eé]n[eé]ral| geral)?"
)
_MEANS = (
    r"average|avg|mean|median|mittelwert|durchschnitt|moyenne|m[eé]dia|promedio|gemiddelde|平均"
)
_IS_SUMMARY = re.compile(rf"\W*({_TOTALS}|{_MEANS})\W*", re.IGNORECASE)
_HAS_TOTAL = re.compile(rf"(^|\W)({_TOTALS}|ergebnis)($|\W)", re.IGNORECASE)
_FOOTNOTE = re.compile(r"\s*([*†©#]|[^\W\d][\w .]{1,24} ?[:：]\s*\S)")
_SOURCE = re.compile(r"(?i)\s*(sources?|notes?|quelle|fuente|fonte|bron) ?:")
_EDGE_ROWS, _SCANNED_ROWS, _SCANNED_COLUMNS = 8, 5000, 12
_CLOSENESS = 0.002  # The most that rounding may have moved a sum, as a share of it.


def footnotes(body: pd.DataFrame, numeric: list[int]) -> dict[int, str]:
    """Text under the table. An unquoted comma may have cut it into cells."""
    found: dict[int, str] = {}
    if len(body) < 3 or not numeric:
        return found
    is_usual = _FOOTNOTE.match(str(body.iat[len(body) // 3, 0]))
    for position in range(-1, -min(len(body) - 1, 3 * _EDGE_ROWS), -1):
        row = body.iloc[position].tolist()
        first, *rest = (str(cell) for cell in row if not is_blank(cell))
        values = [row[i] for i in numeric if not is_missing(row[i])]
        # "Alien: Covenant" may head a row of data.
        is_data = values and all(map(is_number, values)) and not _SOURCE.match(first)
        is_marked = _FOOTNOTE.match(first) and " " in first and not is_usual
        is_sentence = not rest and len(first.split()) > (1 if body.shape[1] > 2 else 3)
        if is_data or not (is_marked or is_sentence):
            break
        found[body.index[position]] = "a footnote"
    return found


def find_asides(body: pd.DataFrame, numeric: list[int], options: ReadOptions) -> dict[int, str]:
    if len(body) < 3 or not numeric:
        return {}
    found = _comments(body)
    body = body.drop(list(found)) if found else body
    columns = body[numeric[:_SCANNED_COLUMNS]]
    edges = np.r_[:_EDGE_ROWS, -_EDGE_ROWS:0] if len(body) > 2 * _EDGE_ROWS else slice(None)
    labels = {i: _label(body, i) for i in np.arange(len(body))[edges].tolist()}
    if len(body) > _SCANNED_ROWS and not any(map(_IS_SUMMARY.fullmatch, labels.values())):
        # A total is at least the sum of some rows, so most long tables need no more parsing.
        some = _values(columns.iloc[[*labels, *range(_EDGE_ROWS, _SCANNED_ROWS, 25)]], options)
        sizes = np.nan_to_num(np.abs(some))
        if not (sizes[: len(labels)] > sizes[len(labels) :].sum(axis=0) / 10).any():
            return found
    values = _values(columns, options)
    slack = np.array([_half_unit(column) for column in values.T])
    subtotals = _subtotals(body, values, slack) if len(body) <= _SCANNED_ROWS else []
    totals = _totals(values, slack, labels, subtotals)
    found |= dict.fromkeys(body.index[subtotals], "a subtotal")
    return found | dict.fromkeys(body.index[totals], "a total")


def _comments(body: pd.DataFrame) -> dict[int, str]:
    first = body[0] if body[0].dtype != object else body[0].astype(str)
    marked = body[first.str.startswith("# ").fillna(False).to_numpy(bool)]
    if 2 * len(marked) > len(body):
        return {}
    rows = zip(marked.index, marked.to_numpy(object).tolist(), strict=True)
    return {number: "a comment" for number, row in rows if not any(map(is_number, row))}


def _label(body: pd.DataFrame, row: int) -> str:
    """Its first text. "Average" names nothing if other rows have it too, as a category."""
    for position, cell in enumerate(body.iloc[row].tolist()):
        if isinstance(cell, str) and not is_blank(cell):
            is_level = _IS_SUMMARY.fullmatch(cell) and (body[position] == cell).sum() > 1
            return "" if is_level else cell
    return ""


def _values(columns: pd.DataFrame, options: ReadOptions) -> np.ndarray:
    """As far as they can be read. The features' own parsing names what is wrong."""
    sample = pd.concat([columns.iloc[:30], columns.iloc[-_EDGE_ROWS:]]).to_numpy(object)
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


def _matches(row: np.ndarray, sums: np.ndarray, count: Any, slack: np.ndarray) -> np.ndarray:
    """For each column."""
    allowed = np.minimum(slack * (1 + np.sqrt(count)), _CLOSENESS * np.abs(sums))
    return (np.abs(row - sums) <= allowed + 1e-9 * np.abs(sums)) & (sums != 0)


def _totals(
    values: np.ndarray, slack: np.ndarray, labels: dict[int, str], subtotals: list[int]
) -> list[int]:
    """Among the rows at either end. A total may sum some columns and leave or average others."""
    named: list[int] = []
    for row in sorted(labels, reverse=True):  # At the bottom, a name is enough.
        if not (_IS_SUMMARY.fullmatch(labels[row]) and row > 1):
            break
        named.append(row)
    is_data = ~np.isin(np.arange(len(values)), [*subtotals, *named])
    known = np.nan_to_num(values[is_data])
    all_sums, all_counts = known.sum(axis=0), np.count_nonzero(known, axis=0)
    first, last = np.flatnonzero(is_data)[[0, -1]]
    for row in filter(is_data.__getitem__, labels):
        own = np.nan_to_num(values[row])
        sums, counts = all_sums - own, all_counts - (own != 0)
        is_sum = _matches(values[row], sums, counts, slack) & (counts >= 2)
        is_named, is_at_end = _HAS_TOTAL.search(labels[row]), row in (first, last)
        # With few terms or few columns, a row may be the others' sum by chance.
        is_telling = counts[is_sum].sum() >= (5 if is_at_end else 12)
        if (is_named and is_sum.any()) or (
            is_telling and 3 * is_sum.sum() >= np.count_nonzero(own)
        ):
            return [*named, row]
    is_topped = _IS_SUMMARY.fullmatch(labels[0]) and (
        not _HAS_TOTAL.search(labels[0]) or (values[0] >= np.fmax.reduce(values[1:])).any()
    )
    return [*named, 0] if is_topped else named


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
