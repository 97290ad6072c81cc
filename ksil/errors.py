"""Errors that are reported to the user without a traceback."""

import re
import textwrap

__all__ = ["DataError", "DriftWarning", "Unavailable"]


class DataError(ValueError):
    """The input cannot be used. The message names the cause.

    Where the message names a flag such as ``--header-row``, pass ``header_row=`` in Python.

    Examples
    --------
    >>> import ksil
    >>> try:
    ...     ksil.cluster({"grams": [150, 8]}, k=3)
    ... except ksil.DataError as error:
    ...     print(error)
    There are 2 row(s), too few for that k: it needs 3.
    """

    def __str__(self) -> str:
        return printable(super().__str__(), keeps_lines=True)


class DriftWarning(UserWarning):
    """New rows differ from those that a model was fitted on.

    `predict` gives this warning, whose message names what has moved.

    Examples
    --------
    Make a scheduled job stop when its data has drifted:

    >>> import warnings
    >>> from ksil.errors import DriftWarning
    >>> warnings.simplefilter("error", DriftWarning)
    """


class Unavailable(DataError):
    """A dataset or model cannot be had on this machine.

    The benchmark skips such a dataset, and lists it at the end of the run.

    Parameters
    ----------
    cause : str
        What went wrong, as a sentence with no full stop.
    cure : str
        What the user can do about it, likewise.

    Examples
    --------
    >>> from ksil.errors import Unavailable
    >>> print(Unavailable("The host does not answer", "Use a local copy"))
    The host does not answer. Use a local copy.
    """

    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(cause, cure)
        self.cause, self.cure = cause, cure

    def __str__(self) -> str:
        return f"{self.cause}. {self.cure}."


def one_line(error: BaseException) -> str:
    """Shorten an error's message to one line with no full stop, to quote it in another."""
    return textwrap.shorten(str(error), 260, placeholder=" …").rstrip(".") or type(error).__name__


def printable(text: str, keeps_lines: bool = False) -> str:
    """A space for each control character: a user's names must not steer a terminal or break XML."""
    controls = r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]"
    return re.sub(rf"(?![\t\n]){controls}" if keeps_lines else controls, " ", text)
