"""The `ksil` command's entry point."""

import sys
from collections.abc import Sequence

from data_prep.errors import DataError
from ksil.command.arguments import parser
from ksil.command.terminal import note


def main(argv: Sequence[str] | None = None) -> None:
    args = parser().parse_args(argv)
    from ksil.command import actions  # Late, so that --help answers at once.

    try:
        getattr(actions, args.command)(args)
    except (DataError, OSError, ValueError) as error:
        note(f"Error: {error}")
        sys.exit(1)
    except MemoryError:
        note("Error: the data does not fit in memory. Fit KSil on a Dask array: see docs/dask.md.")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
