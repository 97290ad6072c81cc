"""Standard input and output. Readers and writers need files, so scratch ones stand between."""

import shutil
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from ksil.errors import DataError

_DASH, _OUTPUTS = Path("-"), (Path("-"), Path("/dev/stdout"))


@contextmanager
def piped(args: Namespace) -> Iterator[Namespace]:
    """The arguments with files for pipes, and with `is_piped`, which says so of the output."""
    args = Namespace(**vars(args), is_piped=args.output in _OUTPUTS)
    if args.is_piped and args.json:
        raise DataError("--json and -o - both need standard output. Give the rows a file.")
    with tempfile.TemporaryDirectory() as folder:
        if args.file == _DASH and sys.stdin.isatty():
            raise DataError("- reads a table from a pipe, and there is none.")
        if args.file == _DASH or args.file.is_fifo():
            name = "stdin" if args.file == _DASH else args.file.name
            with (
                nullcontext(sys.stdin.buffer)
                if args.file == _DASH
                else args.file.open("rb") as pipe,
                (copy := Path(folder, name)).open("wb") as file,
            ):
                shutil.copyfileobj(pipe, file)
            args.file = copy
        if args.is_piped:
            args.output = Path(folder, "out", "rows.csv")
        yield args
        if args.is_piped:
            with args.output.open("rb") as rows:
                shutil.copyfileobj(rows, sys.stdout.buffer)
            sys.stdout.buffer.flush()
