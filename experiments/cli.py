"""The `ksil-bench` command: Hydra's command line, with errors as single lines."""

import argparse
import os
import re
import sys
from pathlib import Path
from typing import Any

from hydra._internal.utils import _run_hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from hydra.version import setbase
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from experiments.harness.catalogue import BUILT_IN, register_catalogue
from experiments.harness.errors import UsageError
from ksil import __version__
from ksil.display.terminal import command_output, say
from ksil.errors import DataError, one_line

_SETTINGS = "experiment, protocol, action, datasets, methods, seeds, results_dir, n_jobs, threads"
_SWITCHES = (
    "--help -h",
    "--hydra-help",
    "--resolve",
    "--run -r",
    "--multirun -m",
    "--shell-completion -sc",
)
_EXPECTED = (UsageError, DataError, OSError, HydraException, OmegaConfBaseException)
# Gathered across a sweep, so that one job's error does not cost the jobs after it.
_errors: list[str] = []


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


@command_output()
def _job(config: DictConfig) -> None:
    from experiments.job import run_job  # Late, so that --help answers at once.

    launch = HydraConfig.get()
    overrides = list(launch.overrides.task) if launch.mode == RunMode.MULTIRUN else []
    try:
        unresolved: Any = OmegaConf.to_container(config)
        _errors.extend(run_job(unresolved, overrides, launch.runtime.choices["experiment"]))
    except _EXPECTED as error:
        _errors.append(_explain(error))


@command_output()
def main() -> None:
    _errors.clear()
    args = (parser := _parser()).parse_intermixed_args()
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Or Hydra prints its own reports, of many lines.
    try:
        register_catalogue(args.config_dir and Path(args.config_dir))
        setbase("1.3")
        _run_hydra(args, parser, _job, str(BUILT_IN), "config")
    except _EXPECTED as error:
        _errors.append(_explain(error))
    except KeyboardInterrupt:
        say("Interrupted. Finished trials are saved: run the same command to resume.")
        sys.exit(130)
    for message in dict.fromkeys(_errors):
        say(f"Error: {message}")
    if _errors:
        sys.exit(1)


def _explain(error: Exception) -> str:
    message = str(error)
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).partition("/")
        return f"Unknown {group} '{name}'. Choose from: {', '.join(error.options)}."
    if unknown := re.match(r"Could not override '([^']+)'", message):
        choices = f"{_SETTINGS}, or a key that --cfg job prints. A leading + adds a new key"
        return f"Unknown setting '{unknown[1]}'. Choose from: {choices}."
    if ambiguous := re.match(r"Ambiguous value for argument '([^=]+)=([^']*)'", message):
        key, value = ambiguous.groups()
        return f"Write {key}=[{value}] for a list, or add -m to sweep over the values."
    if isinstance(error, OverrideParseException):
        return f"'{error.override}' cannot be parsed. Write key=value or key=[a,b]."
    return one_line(error) + "." if "\n" in message else message
