"""From parsed arguments to what the recipe takes."""

from argparse import Namespace
from dataclasses import replace

from ksil.recipe.inputs import Data, read
from ksil.recipe.options import OPTION_NAMES, Options
from ksil.recipe.outputs import default_output
from ksil.recipe.source import Source

_MOST_HELD_CELLS = 50_000_000  # Of Parquet. More would take gigabytes, so it is read in parts.


def options_of(args: Namespace) -> Options:
    given = {key: value for key, value in vars(args).items() if key in OPTION_NAMES}
    return Options.of(given | {"output": given.get("output") or default_output(args.file)})


def load(args: Namespace, saved: Source | None = None, options: Options | None = None) -> Data:
    data = read(args.file, options or options_of(args), saved, _MOST_HELD_CELLS)
    return replace(data, is_in_python=False)
