"""`ksil cluster` and `ksil predict`."""

from argparse import Namespace

from ksil.command.inputs import load, options_of
from ksil.recipe import model_file, result
from ksil.recipe.assignment import Assignment
from ksil.recipe.inputs import Data
from ksil.recipe.options import Options
from ksil.recipe.outputs import check_outputs
from ksil.support.terminal import say, tell


def cluster(args: Namespace) -> None:
    options = options_of(args)
    check_outputs([args.file], options.output, options.report, options.save)
    _deliver(result.Clustering.fit(_introduce(load(args)), options), options)


def predict(args: Namespace) -> None:
    options, saved = options_of(args), model_file.load(args.model)
    check_outputs([args.file, args.model], options.output)
    _deliver(Assignment(_introduce(load(args, saved.source)), saved).rename(options.names), options)


def _introduce(data: Data) -> Data:
    for line in data.table.notes:
        say(line)
    for line in data.account():
        tell(line)
    return data


def _deliver(found: Assignment, options: Options) -> None:
    lines, told = found.summary(), len(found.data.table.notes)
    try:
        for line in lines:
            tell(line)
    finally:  # The files are still wanted if the lines went to `head`, which has closed the pipe.
        for path in found.write_all(options):
            say(f"Wrote {path}")
    for line in found.data.table.notes[told:]:
        say(line)
