"""A column's cell in a query. The SQL is in sqlglot's own dialect, which it turns into others."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ksil.tables.numerals import MISSING

UNREADABLE = "9e99"  # The value of a cell that `predict` would refuse. Its row gets no cluster.


def _in_place(expression: str) -> str:
    return f"({expression})"


@dataclass(frozen=True)
class Cell:
    """`let` gives an expression a name, so that it is worked out once."""

    column: str
    missing: tuple[str, ...] = ()  # The user's own spellings of a gap.
    let: Callable[[str], str] = _in_place
    is_typed: bool = False  # Trust that numbers are stored as such, for a shorter query.

    @property
    def text(self) -> str:
        return f"TRIM(COALESCE(CAST({self.column} AS TEXT), ''))"

    def is_one_of(self, words: Iterable[str]) -> str:
        """In any case, although SQLite lowers only ASCII."""
        cased = {form for w in words for form in (w, w.upper(), w.title(), w.capitalize())}
        lowered = {word.lower() for word in cased} | {w.encode().lower().decode() for w in cased}
        return f"LOWER({self.text}) IN ({literals(sorted(lowered))})"

    def is_gap(self, but: Iterable[str] = ()) -> str:
        return self.is_one_of((MISSING - set(but)) | set(self.missing))


def literals(texts: Iterable[str]) -> str:
    return ", ".join("'" + text.replace("'", "''") + "'" for text in texts)


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def real(value: float) -> str:
    """With an exponent, or some databases would take it for a decimal of limited size."""
    text = repr(float(value)).removesuffix(".0")
    return text if "e" in text else f"{text}e0"
