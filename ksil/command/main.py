"""The `ksil` command's entry point."""

import sys
from collections.abc import Sequence

from ksil.command.arguments import parser
from ksil.support.terminal import command_output, say
from ksil.tables.limits import TO_PARTS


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
        say(f"Error: the data does not fit in memory. {TO_PARTS}")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
