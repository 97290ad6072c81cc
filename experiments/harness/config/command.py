"""A program in any language, in the shape of an estimator. Rows and labels pass through files."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.harness.config.command_main import SCRATCH_VARIABLE
from experiments.harness.errors import UsageError

_FILES = ("data", "labels")
_PLACEHOLDER = re.compile(r"\{(\{\w+\})\}|\{([A-Za-z_]\w*)\}")  # {{x}} stands for a plain {x}.
_QUOTED_CHARACTERS = 400


class CommandError(Exception):
    """The program failed, or left no labels. The message is fit to be a trial's cause."""


class Usage(NamedTuple):
    """What one run of a program took. `overhead` is the seconds that we spent around it."""

    overhead: float
    peak_mb: float | None


usages: list[Usage] = []  # Whoever measures a fit empties it.


def placeholders(words: Sequence[str]) -> set[str]:
    return {name for word in words for _, name in _PLACEHOLDER.findall(word) if name}


def find_program(program: str, folder: str | None) -> str | None:
    """A bare name is looked for on PATH, and a path from the config folder."""
    place = Path(folder or ".", os.path.expanduser(program)).absolute()
    return shutil.which(place if os.path.dirname(program) else program)


def check_command(words: Sequence[str], params: Collection[str], folder: str | None) -> None:
    used, known = placeholders(words), {*_FILES, "k", "seed", *params}
    for name in sorted(used - known):
        raise UsageError(
            f"its command has {{{name}}}, which is none of {', '.join(sorted(known))}. Give it a "
            f"value under `params`, or write {{{{{name}}}}} for plain braces"
        )
    for name in (*_FILES, *params):
        if name not in used:
            raise UsageError(f'its command needs the placeholder "{{{name}}}"')
    if not find_program(words[0], folder):
        raise UsageError(
            f"its program {words[0]} is not on PATH, nor the path of an executable file. The "
            "command is a list of words, and no shell reads it"
        )


class Command:
    """`values` fill the placeholders. The program runs in `folder`."""

    def __init__(self, words: Sequence[str], values: Mapping[str, Any], folder: str | None) -> None:
        for name in placeholders(words) - {*_FILES, *values}:
            raise UsageError(f"its command has {{{name}}}, for which this trial has no value")
        self._words = words
        self._values = values
        self._folder = folder

    def fit_predict(self, X: Any) -> np.ndarray:
        began = time.perf_counter()
        if parent := os.environ.get(SCRATCH_VARIABLE):
            Path(parent).mkdir(mode=0o700, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as name:
            scratch = Path(name)
            _write_rows(X, scratch / "data.csv")
            report = self._run(scratch)
            if fault := _fault(report["status"], scratch / "labels.txt"):
                raise _error(f"{self._words[0]} {fault}", scratch / "stderr.txt")
            labels = _read_labels(scratch / "labels.txt")
        usages.append(Usage(time.perf_counter() - began - report["seconds"], report["peak_mb"]))
        return labels

    def _run(self, scratch: Path) -> dict[str, Any]:
        values = {**self._values, "data": scratch / "data.csv", "labels": scratch / "labels.txt"}
        words = [_PLACEHOLDER.sub(lambda m: m[1] or str(values[m[2]]), w) for w in self._words]
        words[0] = find_program(words[0], self._folder) or words[0]
        launcher = [sys.executable, "-I", "-S", str(Path(__file__).with_name("command_main.py"))]
        # It stays in the worker's process group, so that a time-out ends it and all that it starts.
        with (scratch / "stderr.txt").open("wb") as errors:
            done = subprocess.run(
                [*launcher, *words],
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
            )
        if done.returncode:
            raise _error(f"{self._words[0]} could not be run", scratch / "stderr.txt")
        return json.loads(done.stdout)


def _write_rows(X: Any, path: Path) -> None:
    """Each number is the shortest text that gives it back exactly. Only a table has a header."""
    import pyarrow.csv

    is_table = isinstance(X, pd.DataFrame)
    frame = X if is_table else pd.DataFrame(X, dtype=np.float64)
    table = pyarrow.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(include_header=is_table))


def _read_labels(path: Path) -> np.ndarray:
    lines = path.read_text("utf-8-sig", errors="replace").strip().splitlines()
    cells = pd.Series([line.strip().strip('"') for line in lines], dtype=object)
    cells = cells.mask(cells.isin(["", "NA", "NaN", "nan"]))
    with suppress(ValueError):  # Then they are names.
        cells = pd.to_numeric(cells)
    return cells.to_numpy()


def _fault(status: int, labels: Path) -> str:
    if status < 0:
        return f"crashed ({signal.strsignal(-status)})"
    if status:
        return f"exited with status {status}"
    return "" if labels.is_file() else "wrote no file at {labels}"


def _error(fault: str, stderr: Path) -> CommandError:
    printed = stderr.read_text("utf-8", errors="replace").strip()
    end = " ".join(printed.split()).rstrip(".")
    if len(end) > _QUOTED_CHARACTERS:
        end = f"…{end[-_QUOTED_CHARACTERS:]}"
    error = CommandError(f"{fault}: {end}" if end else fault)
    error.add_note(printed)  # A traceback shows it whole.
    return error
