"""A table of text cells, and its forms. Every name stays text in each of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from rich import box
from rich.table import Table as RichTable
from rich.text import Text

from experiments.display.latex import Cell, Grid, latex_floats

DASH = "–"  # The cell of a method that has no result.


class Best(str):
    """A table's cell that is shown in bold.

    Parameters
    ----------
    object : str
        The cell's text.
    """


def markdown_text(text: str) -> str:
    # An underscore inside a word is not markup.
    return re.sub(r"([\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text.replace("\n", " "))


@dataclass(frozen=True)
class Table:
    """A table of text cells, which is written as Markdown and LaTeX, and printed.

    Parameters
    ----------
    title : str
        The heading.
    header : list of str
        The columns' names.
    rows : list of list of str
        The cells. `number` and `mark_best` make them from numbers.
    note : str, optional
        What stands under the table.
    n_keys : int, default=1
        How many of the first columns name the row. They are aligned left.
    number : int, optional
        The table's number in a paper.
    label : str, optional
        A label for LaTeX's `\\ref`.
    n_footer : int, default=0
        How many of the last rows sum up the others.

    Examples
    --------
    >>> from experiments import Table, mark_best
    >>> table = Table("ARI", ["Dataset", "k-means", "K-Sil"], [["wine", *mark_best([0.8, 0.9])]])
    >>> table.markdown().splitlines()[-1]
    '| wine | 0.800 | **0.900** |'
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    n_keys: int = 1
    number: int | None = None
    label: str = ""
    n_footer: int = 0

    @property
    def heading(self) -> str:
        return f"Table {self.number}. {self.title}" if self.number else self.title

    def markdown(self) -> str:
        """The table as Markdown."""

        def line(cells: list[str]) -> str:
            texts = (
                f"**{markdown_text(c)}**" if isinstance(c, Best) else markdown_text(c)
                for c in cells
            )
            return f"| {' | '.join(texts)} |"

        rule = "|" + "---|" * self.n_keys + "--:|" * (len(self.header) - self.n_keys)
        grid = "\n".join([line(self.header), rule, *map(line, self.rows)])
        parts = [f"### {markdown_text(self.heading)}", grid, markdown_text(self.note)]
        return "\n\n".join(filter(None, parts)) + "\n"

    def latex(self) -> str:
        """The table as LaTeX for the package booktabs: floats that fit a page of two columns."""
        rows = [[Cell(cell, isinstance(cell, Best)) for cell in row] for row in self.rows]
        grid = Grid(self.header, rows, self.n_keys, self.n_footer)
        return latex_floats(grid, self.title, self.note, self.label, self.number)

    def rich(self) -> RichTable:
        """The table for a terminal."""
        return self._rich(range(len(self.header)), is_tight=False)

    def within(self, width: int) -> list[RichTable]:
        """The table for a terminal this wide. A wider one is set tight, and then in parts."""
        least = [self._least_width(i) for i in range(len(self.header))]
        keys, values = range(self.n_keys), range(self.n_keys, len(least))
        loose = sum(max(n, len(name)) + 2 for n, name in zip(least, self.header, strict=True)) + 2
        if loose <= width or not values:
            return [self.rich()]
        # Names may fold, so they need not have all the room that they would take.
        room = width - min(sum(least[i] + 1 for i in keys), width // 2)
        parts: list[list[int]] = [[]]
        for i in values:
            if parts[-1] and sum(least[j] + 1 for j in [*parts[-1], i]) - 1 > room:
                parts.append([])
            parts[-1].append(i)
        return [self._rich([*keys, *part], is_tight=True) for part in parts]

    def _least_width(self, column: int) -> int:
        """A cell is never broken, and a column's name only between words."""
        texts = [*self.header[column].split(), *(row[column] for row in self.rows)]
        return max(map(len, texts), default=0)

    def _rich(self, columns: Sequence[int], is_tight: bool) -> RichTable:
        table = RichTable(
            title=Text(self.heading),
            box=box.SIMPLE_HEAD,
            title_justify="left",
            collapse_padding=True,
            padding=0 if is_tight else (0, 1),
            show_edge=not is_tight,
        )
        for i in columns:
            name, least = Text(self.header[i]), self._least_width(i)
            if i < self.n_keys:
                table.add_column(name, overflow="fold")
            else:
                width = least if is_tight else None
                table.add_column(name, justify="right", min_width=least, width=width)
        for row in self.rows:
            cells = (row[i] for i in columns)
            table.add_row(*(Text(cell, "bold" if isinstance(cell, Best) else "") for cell in cells))
        return table
