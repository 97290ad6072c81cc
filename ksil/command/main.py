"""The `ksil` command's entry point."""

import sys
from collections.abc import Sequence

from ksil.command.arguments import parser
from ksil.support.terminal import command_output, say


@command_output()
def main(argv: Sequence[str] | None = None) -> None:
    args = parser().parse_args(argv)
    try:
        from ksil.command import actions  # Late, so that --help answers at once.

        {"cluster": actions.cluster, "predict": actions.predict}[args.command](args)
    except (OSError, ValueError, RuntimeError) as error:
        say(f"Error: {error}")
        sys.exit(1)
    except MemoryError:
        say("Error: the data does not fit in memory. Fit KSil on a Dask array: see docs/dask.md.")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
