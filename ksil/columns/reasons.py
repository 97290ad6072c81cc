"""Why a column is not clustered."""

from enum import StrEnum


class Reason(StrEnum):
    """Why a column is left out, in the words that the user sees."""

    LABELS = "the labels"
    DESCRIBED = "described, but not clustered"
    DROPPED = "dropped"
    NOT_ASKED = "not asked for"
    NOT_THE_TEXT = "not the text"
    EMPTY = "empty"
    CONSTANT = "constant"
    RESULT = "an earlier result"
    IDS = "ids"
    PADDED_IDS = "ids with leading zeros"
    ROW_NUMBERS = "row numbers"
    TEXT = "text"
    MIXED = "text, with some numbers"
    DATES = "dates"
    CATEGORIES = "categories"
    NOT_THE_VECTORS = "not the vectors"
    NAMES_THE_CLUSTERS = "its words name the clusters"
    MANY_LEVELS = "names: many levels, all equally common"

    @property
    def names_a_row(self) -> bool:
        """Whether such a column helps a reader to tell which row is meant."""
        return self in _NAMING


_NAMING = (
    Reason.LABELS,
    Reason.IDS,
    Reason.PADDED_IDS,
    Reason.ROW_NUMBERS,
    Reason.TEXT,
    Reason.MIXED,
    Reason.MANY_LEVELS,
)
