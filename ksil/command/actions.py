"""`ksil cluster` and `ksil predict`."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from ksil.command.inputs import load, options_of
from ksil.command.pipes import piped
from ksil.errors import DataError
from ksil.recipe import model_file, refitting, result, summary
from ksil.recipe.assignment import Assignment
from ksil.recipe.inputs import Data
from ksil.recipe.options import Options
from ksil.recipe.outputs import check_outputs, writing
from ksil.recipe.ruled import Ruled
from ksil.support.cache import atomic_path
from ksil.support.terminal import say, tell
from ksil.tables.writers import as_json

_PICTURES = (".png", ".pdf", ".svg")


def cluster(args: Namespace) -> None:
    with piped(args) as args:
        options = refitting.inheriting(options_of(args))
        check_outputs(
            [args.file], options.output, options.report, options.save, args.sql, args.plot
        )
        if args.plot and args.plot.suffix.lower() not in _PICTURES:
            raise DataError(f"The plot's name must end in one of: {', '.join(_PICTURES)}.")
        data = _introduce(load(args, options=options), args)
        found = result.Clustering.fit(data, replace(options, names=()))
        for action, numbers in args.edits or ():
            found = getattr(found, action)(*numbers)
        _deliver(found.rename(options.names), found, options, args)
        if args.plot:
            with writing(args.plot), atomic_path(args.plot) as scratch:
                found.plot().savefig(scratch, dpi=200)
            say(f"Wrote {args.plot}")


def predict(args: Namespace) -> None:
    with piped(args) as args:
        options, saved = options_of(args), model_file.load(args.model)
        check_outputs([args.file, args.model], options.output, args.sql)
        found = Assignment(_introduce(load(args, saved.source), args), saved)
        _deliver(found.rename(options.names), saved, options, args)


def _teller(args: Namespace) -> Callable[[str], None]:
    """Words go to standard error when a program reads standard output."""
    return say if args.json or args.is_piped else tell


def _introduce(data: Data, args: Namespace) -> Data:
    for line in data.table.notes:
        say(line)
    for line in data.account():
        _teller(args)(line)
    return data


def _deliver(found: Assignment, ruled: Ruled, options: Options, args: Namespace) -> None:
    told, lines = len(found.data.table.notes), found.summary()
    try:
        if args.rules:
            lines += summary.rule_lines(ruled.rules, ruled._required_rules()[0].verdict)
        for line in () if args.json else lines:
            _teller(args)(line)
    finally:  # The files are still wanted if the lines went to `head`, which has closed the pipe.
        for path in _write(found, ruled, options, args):
            if not (args.is_piped and path == options.output):
                say(f"Wrote {path}")
    for line in found.data.table.notes[told:]:
        say(line)
    if args.json:
        rules = {"rules": as_json(ruled.rules.to_dict("records"))} if args.rules else {}
        print(json.dumps(found.to_dict() | rules, indent=1))


def _write(found: Assignment, ruled: Ruled, options: Options, args: Namespace) -> Iterator[Path]:
    yield from found.write_all(replace(options, output=None) if args.memberships else options)
    if args.memberships and options.output:
        found.write(options.output, memberships=True)
        yield options.output
    if args.sql:
        query = ruled.to_sql(args.sql_table or args.file.name.partition(".")[0])
        with writing(args.sql), atomic_path(args.sql) as scratch:
            scratch.write_text(query + "\n", "utf-8")
        yield args.sql
