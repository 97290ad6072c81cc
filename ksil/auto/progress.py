"""How long work is shown. Nothing here prints: the caller supplies the display."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple


class Progress(NamedTuple):
    """Two callbacks, which by default show nothing."""

    # (task, is_long): a context around one piece of work.
    working: Callable[[str, bool], AbstractContextManager[None]] = lambda *_: nullcontext()
    # (task, items): the items, as the work goes through them.
    counting: Callable[[str, list[int]], Iterable[int]] = lambda _, items: items


SILENT = Progress()
