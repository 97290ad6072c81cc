"""Text as LaTeX shows it, and about how wide it is there."""

import unicodedata

_SYMBOLS = {"±": "pm", "×": "times", "≥": "geq", "≤": "leq", "↑": "uparrow", "↓": "downarrow"}
_SYMBOLS |= {"ℓ": "ell", "≈": "approx", "∞": "infty", "→": "rightarrow", "µ": "mu", "ς": "varsigma"}
_SYMBOLS |= {"†": "dagger", "‡": "ddagger"}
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
    "\n": " ",
}
# Points in Computer Modern at 8 pt, which is wider than Times. Others count as capitals.
_WIDTHS = {
    character: width
    for characters, width in {
        " fijl.,:;!'|[]": 2.7,
        "()-rstI": 3.4,
        "0123456789acegoz/*_–↑↓†‡J": 4.25,
        "bdhknpquvxy": 4.75,
        "mMW%—…→∞": 8.0,
    }.items()
    for character in characters
}
_CAPITAL = 6.6
_BOLD = 1.16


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


def printed_width(text: str, is_bold: bool = False) -> float:
    """The text's width in points, in a table's type. It errs on the wide side."""
    return sum(_WIDTHS.get(character, _CAPITAL) for character in text) * (_BOLD if is_bold else 1)
