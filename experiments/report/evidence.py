"""A check, and the wording of what it found."""

from typing import NamedTuple

import pandas as pd

MOST = 0.501


class Check(NamedTuple):
    """One rule's result. `published` is the paper's figure for what `evidence` measures."""

    rule: str
    passed: bool
    evidence: str
    published: str = ""


def tally(passed: pd.Series) -> str:
    misses = [" ".join(key) if isinstance(key, tuple) else key for key in passed.index[~passed]]
    named = f"; not {', '.join(misses)}" if 0 < len(misses) <= 8 else ""
    return f"{passed.sum()} of {len(passed)}{named}"


def share(
    rule: str, passed: pd.Series, at_least: float = 1.0, detail: str = "", published: str = ""
) -> list[Check]:
    """A check that passes if that share of the cases does. With no case there is no check."""
    if passed.empty:
        return []
    evidence = tally(passed) + (f" ({detail})" if detail else "")
    return [Check(rule, bool(passed.mean() >= at_least), evidence, published)]


def listed(values: pd.Series, style: str, unit: str = "") -> str:
    return ", ".join(f"{name} {value:{style}}{unit}" for name, value in values.items())


def span(values: pd.Series, style: str) -> str:
    return f"{values.min():{style}} to {values.max():{style}}"
