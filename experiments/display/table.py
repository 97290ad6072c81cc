"""A table of text cells, and its forms. Every name stays text in each of them."""

import re
from dataclasses import dataclass

from rich import box
from rich.table import Table as RichTable
from rich.text import Text

_SYMBOLS = {"±": "pm", "×": "times", "τ": "tau", "η": "eta", "Δ": "Delta", "≥": "geq", "≤": "leq"}
_SIGNS = {"~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: f"\\text{name}{{}}" for character, name in _SIGNS.items()},
    **{character: f"$\\{name}$" for character, name in _SYMBOLS.items()},
    "\\": r"\textbackslash{}",
    "−": "$-$",
    "\n": " ",
}
_CHARACTERS_ON_A_PAGE = 80  # A wider table is set in smaller type.


class Best(str):
    """A cell that is shown in bold."""


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def markdown_text(text: str) -> str:
    # An underscore inside a word is not markup.
    return re.sub(r"([\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text.replace("\n", " "))


@dataclass(frozen=True)
class Table:
    """The first `n_keys` columns name the row, and are aligned left. `number` is the paper's."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    n_keys: int = 1
    number: int | None = None

    @property
    def heading(self) -> str:
        return f"Table {self.number}. {self.title}" if self.number else self.title

    def markdown(self) -> str:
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
        def line(cells: list[str]) -> str:
            texts = (
                rf"\textbf{{{latex_text(c)}}}" if isinstance(c, Best) else latex_text(c)
                for c in cells
            )
            return " & ".join(texts) + r" \\"

        alignment = "l" * self.n_keys + "r" * (len(self.header) - self.n_keys)
        opening = [
            "% Needs the booktabs and longtable packages.",
            *([rf"\setcounter{{table}}{{{self.number - 1}}}"] if self.number else []),
            rf"\begin{{longtable}}{{{alignment}}}",
        ]
        caption = rf"\caption{{{latex_text(f'{self.title}. {self.note}'.strip())}}} \\"
        head = [*opening, caption, r"\toprule", line(self.header), r"\midrule", r"\endhead"]
        body = list(map(line, self.rows))
        for i, row in enumerate(self.rows[1:]):
            if not row[0]:  # It continues the row above, so no page may end between them.
                body[i] += "*"
        lines = [*head, *body, r"\bottomrule", r"\end{longtable}"]
        columns = zip(self.header, *self.rows, strict=False)
        if sum(max(map(len, column)) for column in columns) > _CHARACTERS_ON_A_PAGE:
            lines = [r"\begingroup\footnotesize", *lines, r"\endgroup"]
        return "\n".join([*lines, ""])

    def rich(self) -> RichTable:
        table = RichTable(title=Text(self.heading), box=box.SIMPLE_HEAD, title_justify="left")
        for i, name in enumerate(self.header):
            table.add_column(
                Text(name), justify="left" if i < self.n_keys else "right", overflow="fold"
            )
        for row in self.rows:
            table.add_row(*(Text(cell, "bold" if isinstance(cell, Best) else "") for cell in row))
        return table
