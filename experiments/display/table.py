"""A table of text cells, and its forms. Every name stays text in each of them."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from rich import box
from rich.table import Table as RichTable
from rich.text import Text

_SYMBOLS = {"±": "pm", "×": "times", "≥": "geq", "≤": "leq", "↑": "uparrow", "↓": "downarrow"}
_SYMBOLS |= {"ℓ": "ell", "≈": "approx", "∞": "infty", "→": "rightarrow", "µ": "mu", "ς": "varsigma"}
_SYMBOLS |= {  # LaTeX has no command for a letter that looks like a Latin one.
    letter: unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA").lower()
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_SYMBOLS |= {letter.upper(): _SYMBOLS[letter].title() for letter in "γδθλξπσυφψω"}
_SIGNS = {"~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: f"\\text{name}{{}}" for character, name in _SIGNS.items()},
    **{character: f"$\\{name}$" for character, name in _SYMBOLS.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    "\\": r"\textbackslash{}",
    "−": "$-$",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "\n": " ",
}
_CHARACTERS_IN_PRINT = 100  # Of a table's figures, in its smallest type.
# Centred, even where it reaches into the margins.
_PRINT_SIZE = (
    r"\scriptsize\tabcolsep=3pt\LTcapwidth=\textwidth"
    r"\LTleft=0pt plus 1fil minus 1fil\LTright=\LTleft"
)
_CHARACTERS_ON_A_PAGE = 80  # A wider table is set in smaller type.


class Best(str):
    """A table's cell that is shown in bold.

    Parameters
    ----------
    object : str
        The cell's text.
    """


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character) or _typeset(character) for character in text)


def _typeset(character: str) -> str:
    """A character that pdflatex knows. Any other loses its accent, or becomes a ?."""
    if (
        character.isascii()
        or character in "–—‘’“”…°"
        or ("À" <= character <= "ü" and character not in "ÐðÞþ")
    ):
        return character
    plain = unicodedata.normalize("NFKD", character)[0]
    return _LATEX.get(plain) or (plain if plain.isascii() else "?")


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
        A label for LaTeX. A table that has one is set for print, in parts if it is too wide.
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
        """The table as LaTeX, for the packages booktabs and longtable."""
        values = range(self.n_keys, len(self.header))
        width = sum(max(len(row[i]) for row in self.rows) + 2 for i in values if self.rows)
        count = -(-width // _CHARACTERS_IN_PRINT) if self.label else 1
        size = -(-len(values) // max(1, count))
        parts: list[str] = []
        for start in range(0, max(1, len(values)), max(1, size)):
            kept = [*range(self.n_keys), *values[start : start + size]]
            header, *rows = ([row[i] for i in kept] for row in (self.header, *self.rows))
            part = replace(self, header=header, rows=rows)
            if parts:
                label = f"{self.label}-{len(parts) + 1}"
                part = replace(part, title=f"{self.title}, continued", note="", label=label)
            parts.append(part._longtable())
        return "".join(parts)

    def _longtable(self) -> str:
        def line(cells: list[str]) -> str:
            texts = (
                rf"\textbf{{{latex_text(c)}}}" if isinstance(c, Best) else latex_text(c)
                for c in cells
            )
            return " & ".join(texts) + r" \\"

        alignment = "l" * self.n_keys + "r" * (len(self.header) - self.n_keys)
        opening = ["% Needs the booktabs and longtable packages."]
        if self.number:
            opening.append(rf"\setcounter{{table}}{{{self.number - 1}}}")
        opening.append(rf"\begin{{longtable}}{{{alignment}}}")
        caption = rf"\caption{{{latex_text(f'{self.title}. {self.note}'.strip())}}}"
        names = [r"\toprule", line(self.header), r"\midrule"]
        head = [*opening, caption + r" \\", *names, r"\endhead"]
        if self.label:  # It must not be repeated on each page.
            stacked = (
                r"\\".join(map(latex_text, textwrap.wrap(n, 13, break_long_words=False)))
                for n in self.header
            )
            names[1] = " & ".join(rf"\shortstack[r]{{{name}}}" for name in stacked) + r" \\"
            head = [
                *opening,
                rf"{caption}\label{{{self.label}}} \\",
                *names,
                r"\endfirsthead",
                *names,
                r"\endhead",
            ]
        body = list(map(line, self.rows))
        for i, row in enumerate(self.rows[1:]):
            if not row[0]:  # It continues the row above, so no page may end between them.
                body[i] += "*"
        if self.n_footer:
            body.insert(-self.n_footer, r"\midrule")
        lines = [*head, *body, r"\bottomrule", r"\end{longtable}"]
        columns = zip(self.header, *self.rows, strict=False)
        if self.label or sum(max(map(len, column)) for column in columns) > _CHARACTERS_ON_A_PAGE:
            size = _PRINT_SIZE if self.label else r"\footnotesize"
            lines = [rf"\begingroup{size}", *lines, r"\endgroup"]
        return "\n".join([*lines, ""])

    def rich(self) -> RichTable:
        """The table for a terminal."""
        return self._rich(range(len(self.header)), is_tight=False)

    def within(self, width: int) -> list[RichTable]:
        """The table for a terminal this wide. A wider one is set tight, and then in parts."""
        least = [self._least_width(i) for i in range(len(self.header))]
        keys, values = range(self.n_keys), range(self.n_keys, len(least))
        # Names may fold, so they need not have all the room that they would take.
        room = width - min(sum(least[i] + 1 for i in keys), width // 3)
        if sum(least[i] + 2 for i in values) + self.n_keys + 2 <= room:
            return [self.rich()]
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
