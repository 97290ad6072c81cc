"""`ksil cluster` and `ksil predict`."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from data_prep.tables.writers import write_table
from ksil.command import fitting, inputs, model, summary
from ksil.command.outputs import check_outputs, default_output
from ksil.command.terminal import note, tell, working

_LONG_WRITE_CELLS = 5_000_000


def cluster(args: Namespace) -> None:
    output = args.output or default_output(args.file)
    check_outputs([args.file], output, args.report, args.save)
    data = inputs.load(args)
    _introduce(data)
    fitted = fitting.fit(data.source, data.X, args.k, args.representation, args.seed)
    labels, margins = fitted.model.assign(data.X)
    findings = fitted.remarks + summary.outcome(
        labels, margins, len(fitted.model.centers), data.truth
    )
    for line in (summary.curve(fitted.choice) if fitted.choice else []) + findings:
        tell(line)
    if args.save:
        model.save(fitted.model, args.save)
        note(f"Wrote {args.save}")
    _write_rows(output, data, labels, margins)
    if args.report:
        from ksil.command.report.page import write_report

        with working("Drawing the report", is_long=True):
            write_report(args.report, data, fitted, labels, margins, findings)
        note(f"Wrote {args.report}")


def predict(args: Namespace) -> None:
    output = args.output or default_output(args.file)
    saved = model.load(args.model)
    check_outputs([args.file, args.model], output)
    data = inputs.load(args, saved.source)
    _introduce(data)
    labels, margins = saved.assign(data.X)
    for line in summary.outcome(labels, margins, len(saved.centers), data.truth):
        tell(line)
    _write_rows(output, data, labels, margins)


def _introduce(data: inputs.Data) -> None:
    for line in data.table.notes:
        note(line)
    for line in data.account():
        tell(line)


def _write_rows(output: Path, data: inputs.Data, labels: np.ndarray, margins: np.ndarray) -> None:
    told = len(data.table.notes)
    with working("Writing", data.table.cells.size > _LONG_WRITE_CELLS):
        write_table(
            output, data.table, {"cluster": labels, "silhouette": margins.astype(float).round(4)}
        )
    for line in [*data.table.notes[told:], f"Wrote {output}"]:
        note(line)
