"""Answer scales, whose order follows from their words or from a statistics file's labels."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from ksil.columns.raw import RawColumn, Reason, folded
from ksil.tables.numerals import is_number

NO_ANSWERS = frozenset(
    [
        *("don't know", "dont know", "do not know", "i don't know", "not sure", "unsure"),
        *("no opinion", "no answer", "no response", "refused", "refusal", "unknown"),
        *("not applicable", "does not apply", "prefer not to say", "prefer not to answer"),
        *("can't say", "can't choose"),
    ]
)
# An answer is a degree of some quality, or of its opposite. The plain word has the degree 3.
_PLAIN = 3
_DEGREES = {
    -5: "not at all",
    -2: "not very|not so|not too|not",
    1: "slightly|a little|a bit|mildly|tend to",
    2: "somewhat|fairly|rather|partly|moderately",
    3.5: "quite|mostly|quite a bit",
    4: "very|strongly|highly|much|a lot|very much",
    5: "extremely|completely|totally|very strongly|a great deal",
}
_DEGREE_OF = {word: degree for degree, words in _DEGREES.items() for word in words.split("|")}
_MIDDLE = re.compile(
    r"neutral|undecided|neither\b.*|medium|mid|average|fair|about the same|ok(ay)?"
)
_OPPOSITES = {
    **dict.fromkeys(["poor", "bad"], "good"),
    **dict.fromkeys(["difficult", "hard"], "easy"),
    "low": "high",
    "worse": "better",
    "oppose": "support",
    "negative": "positive",
}
_PARAPHRASES = {
    "never": "not at all often",
    **dict.fromkeys(["rarely", "seldom"], "not very often"),
    "occasionally": "slightly often",
    "sometimes": "somewhat often",
    "frequently": "often",
    **dict.fromkeys(["usually", "most of the time"], "very often"),
    "always": "extremely often",
    "excellent": "extremely good",
    "terrible": "extremely bad",
}


class Answer(NamedTuple):
    degree: float
    word: str  # The quality or its opposite. Nothing for "Neutral" or "Slightly".


def is_no_answer(key: str) -> bool:
    return key.replace("’", "'") in NO_ANSWERS


def _answer(level: str) -> Answer:
    text = re.sub(r"^\d+ ?[-=.:)] ?", "", folded(level))
    if _MIDDLE.fullmatch(text := _PARAPHRASES.get(text, text)):
        return Answer(0, "")
    for words in sorted(_DEGREE_OF, key=len, reverse=True):
        if match := re.fullmatch(rf"{words}(?: (\w+))?|(\w+) {words}", text):
            return Answer(_DEGREE_OF[words], match[1] or match[2] or "")
    return Answer(_PLAIN, text)


def degrees(levels: Iterable[str]) -> dict[str, float] | None:
    """Each level's place on a scale, if all speak of one quality."""
    answers = {level: _answer(level) for level in levels}
    words = {answer.word for answer in answers.values()} - {""}
    qualities = {_OPPOSITES.get(word) or re.sub("^(dis|un|in|im)", "", word) for word in words}
    if len(words) > 1:  # "important" has such a start, and is no opposite.
        positive = [w for w in words if all(_is_opposite(other, w) for other in words - {w})]
        qualities = set(positive) or qualities
    elif words and not (words & _OPPOSITES.keys() or re.match("dis|un", min(words))):
        qualities = words
    if len(qualities) > 1:
        return None
    return {
        level: degree if not word or word in qualities else -degree
        for level, (degree, word) in answers.items()
    }


def _is_opposite(word: str, quality: str) -> bool:
    return _OPPOSITES.get(word) == quality or bool(
        re.fullmatch(f"(dis|un|in|im){re.escape(quality)}", word)
    )


def scale_of(levels: list[str]) -> tuple[str, ...]:
    """The levels from the lowest up, with any step that only its mirror image shows; or none."""
    places = degrees(levels)
    if not places or not 2 <= len(set(places.values())) == len(places):
        return ()
    if len(places) == 2 and set(map(abs, places.values())) <= {0, _PLAIN}:
        return ()  # Such as "valid" and "invalid".
    words = {degree > 0: _answer(level).word for level, degree in places.items() if degree}
    for level, degree in list(places.items()) if len(set(words.values())) == 2 else ():
        mirrored = re.sub(f"(?i){re.escape(words[degree > 0])}", words[degree < 0], level)
        is_between = min(places.values()) < -degree < max(places.values())
        if is_between and mirrored != level and -degree not in places.values():
            places[mirrored.capitalize()] = -degree
    return tuple(sorted(places, key=places.__getitem__))


def declared_order(column: RawColumn) -> tuple[str, ...]:
    """The levels of an ordered `Categorical`, or of what Arrow and Parquet make of one."""
    dtype = column.cells.dtype
    is_ordered = getattr(getattr(dtype, "pyarrow_dtype", dtype), "ordered", False)
    if not is_ordered or column.why_not_numbers is not Reason.CATEGORIES:
        return ()
    if not isinstance(dtype, pd.CategoricalDtype):
        dtype = pa.array(column.cells).to_pandas().dtype
    levels = (str(level).strip() for level in dtype.categories)
    return tuple(level for level in levels if level not in column.options.missing)


def labelled_numbers(column: RawColumn) -> tuple[str, ...]:
    """The labels among a quantity's values, which Stata and SPSS give to the codes for gaps.

    Numbers in even steps between other labels are a scale with named ends, and have none.
    """
    levels = () if column.order else declared_order(column)
    labels = tuple(level for level in levels if not is_number(level))
    if not labels or len(labels) >= len(levels) - len(labels):
        return ()
    steps = pd.to_numeric(pd.Series(levels), errors="coerce").dropna().diff().dropna()
    is_scale = steps.nunique() == 1 and not all(is_no_answer(folded(each)) for each in labels)
    return () if is_scale else labels
