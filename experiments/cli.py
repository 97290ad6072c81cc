"""The `ksil-bench` command: Hydra's command line, with errors as single lines."""

import argparse
import json
import os
import platform
import shutil
import sys
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra._internal.utils import _run_hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ValueType
from hydra.errors import (
    ConfigCompositionException,
    HydraException,
    MissingConfigException,
    OverrideParseException,
)
from hydra.types import RunMode
from hydra.version import setbase
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import ConfigAttributeError, ConfigKeyError, OmegaConfBaseException

from experiments.harness import fingerprints
from experiments.harness.config.catalogue import (
    BUILT_IN,
    CATALOGUED_GROUPS,
    register_catalogue,
    resolve,
)
from experiments.harness.errors import UsageError
from experiments.harness.execute.workers import start_workers, stop_workers
from ksil import __version__
from ksil.errors import DataError, one_line
from ksil.support.cache import atomic_path
from ksil.support.terminal import command_output, say

_SETTINGS = "experiment, protocol, action, datasets, split, steps, methods, seeds, results_dir"
_SWITCHES = (
    "--help -h",
    "--hydra-help",
    "--resolve",
    "--run -r",
    "--multirun -m",
    "--shell-completion -sc",
)
_EXPECTED = (UsageError, DataError, OSError, HydraException, OmegaConfBaseException)


def _parser() -> argparse.ArgumentParser:
    """Hydra's flags. Its own parser cannot be built on Python 3.14."""
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("overrides", nargs="*", help="key=value")
    parser.add_argument("--version", action="version", version=f"ksil {__version__}")
    for flags in _SWITCHES:
        parser.add_argument(*flags.split(), action="store_true", help="as in Hydra")
    for flags in ("--package -p", "--config-path -cp", "--config-name -cn", "--config-dir -cd"):
        parser.add_argument(*flags.split(), help="as in Hydra")
    parser.add_argument("--cfg", "-c", choices=["job", "hydra", "all"], help="print the config")
    parser.add_argument("--info", "-i", nargs="?", const="all", help="describe Hydra's state")
    return parser


class _Task:
    """Hydra's task. A launcher may call copies of it in other processes, or on other machines.

    Such a job leaves its receipt in the working folder, which they all share.
    """

    def __init__(self, config_dir: str | None) -> None:
        self.id = uuid.uuid4().hex[:12]
        self.config_dir = config_dir and os.path.abspath(config_dir)
        self.receipts: list[dict[str, Any]] = []
        self._process = platform.node(), os.getpid()
        self._mailbox = Path.cwd() / f".ksil-sweep-{self.id}"

    @command_output()
    def run(self, config: DictConfig) -> float:
        if self.config_dir and self.config_dir not in sys.path:
            sys.path.append(self.config_dir)
        saved = Path(str(config.results_dir)).glob(f"*/{config.experiment.get('name')}/runs.csv")
        if config.action == "run" and config.n_jobs and config.threads == 1 and not any(saved):
            start_workers(1, fingerprints.generation(self.id), 1)  # While this one imports.
        from experiments.job import Receipt, perform  # Late, so that --help answers at once.

        hydra = HydraConfig.get()
        launch = {
            "command": self.id,
            "overrides": list(hydra.overrides.task),
            "is_sweep": hydra.mode == RunMode.MULTIRUN,
            "experiment": hydra.runtime.choices["experiment"],
        }
        try:
            receipt = perform(resolve(OmegaConf.to_container(config)) | {"launch": launch})
        except _EXPECTED as error:  # One job's error does not cost the jobs after it.
            receipt = Receipt([_explain(error)])
        if self._process == (platform.node(), os.getpid()):
            self.receipts.append(vars(receipt))
        else:
            with atomic_path(self._mailbox / f"{uuid.uuid4().hex}.json") as scratch:
                scratch.write_text(json.dumps(vars(receipt)))
        return receipt.score

    def collect(self) -> list[dict[str, Any]]:
        self.receipts += [json.loads(path.read_text()) for path in self._mailbox.glob("[!.]*.json")]
        shutil.rmtree(self._mailbox, ignore_errors=True)
        return self.receipts

    def pool(self) -> None:
        for place in dict.fromkeys(
            tuple(p) for receipt in self.collect() for p in receipt["pooled"]
        ):
            from experiments.job import pool

            pool(self.id, *place)


@command_output()
def main() -> None:
    parser = _parser()
    args = parser.parse_intermixed_args()
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Or Hydra prints its own reports, of many lines.
    command = _Task(args.config_dir)
    errors = []
    try:
        register_catalogue(args.config_dir and Path(args.config_dir))
        setbase("1.3")
        _run_hydra(args, parser, command.run, str(BUILT_IN), "config")
        command.pool()
    except _EXPECTED as error:
        errors.append(_explain(error, args.overrides, args.multirun))
    except KeyboardInterrupt:
        say("Interrupted. Finished trials are saved: run the same command to resume.")
        sys.exit(130)
    finally:
        stop_workers()
        errors += [error for receipt in command.collect() for error in receipt["errors"]]
    for message in dict.fromkeys(errors):
        say(f"Error: {message}")
    if errors:
        sys.exit(1)


def _bare_list(overrides: Sequence[str]) -> str | None:
    """An override such as key=a,b. Outside a sweep, it is likely a list without its brackets."""
    parsed = OverridesParser.create().parse_overrides(list(overrides))
    sweeps = (each for each in parsed if each.value_type == ValueType.SIMPLE_CHOICE_SWEEP)
    return next((each.input_line for each in sweeps), None)


def _unknown_setting(error: Exception, overrides: Sequence[str]) -> str | None:
    """The key that Hydra could not override, if that is the error."""
    if isinstance(error.__cause__, ConfigAttributeError | ConfigKeyError):
        return error.__cause__.full_key
    # These are folders of the config, so Hydra takes them for groups to choose from.
    keys = (override.partition("=")[0] for override in overrides)
    return next((key for key in keys if key in CATALOGUED_GROUPS), None)


def _explain(error: Exception, overrides: Sequence[str] = (), is_sweep: bool = False) -> str:
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).partition("/")
        return f"Unknown {group} '{name}'. Choose from: {', '.join(error.options)}."
    if isinstance(error, ConfigCompositionException):
        if unknown := _unknown_setting(error, overrides):
            choices = f"{_SETTINGS}, or a key that --cfg job prints. A + adds a key to an entry"
            return f"Unknown setting '{unknown}'. Choose from: {choices}."
        if not is_sweep and (bare := _bare_list(overrides)):
            key, _, values = bare.partition("=")
            return f"Write {key}=[{values}] for a list, or add -m to sweep over the values."
    if isinstance(error, OverrideParseException):
        return f"'{error.override}' cannot be parsed. Write key=value or key=[a,b]."
    message = str(error)
    return f"{one_line(error)}." if "\n" in message else message
