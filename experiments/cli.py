"""The `ksil-bench` command: Hydra's command line, with errors as single lines."""

import argparse
import os
import re
import sys
from pathlib import Path
from typing import Any
from unittest import mock

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from data_prep.errors import DataError, one_line
from experiments.display.console import say
from experiments.harness.catalogue import register_catalogue
from experiments.harness.errors import UsageError

_SETTINGS = (
    "experiment, protocol, action, datasets, methods, seeds, results_dir, n_jobs, threads, "
    "scheduler, "
    "or a key that --cfg job prints"
)
_EXPECTED = (UsageError, DataError, OSError, HydraException, OmegaConfBaseException)
# Gathered across a sweep, so that one job's error does not cost the jobs after it.
_errors: list[str] = []


@hydra.main(version_base="1.3", config_path="pkg://conf", config_name="config")
def _job(config: DictConfig) -> None:
    from experiments.harness.job import run_job  # Late, so that --help answers at once.

    launch = HydraConfig.get()
    overrides = list(launch.overrides.task) if launch.mode == RunMode.MULTIRUN else []
    try:
        unresolved: Any = OmegaConf.to_container(config)
        _errors.extend(run_job(unresolved, overrides))
    except _EXPECTED as error:
        _errors.append(_explain(error))


def main() -> None:
    _errors.clear()
    try:
        register_catalogue(_user_config_folder())
        with (
            # Hydra would print its own multi-line reports.
            mock.patch.dict(os.environ, HYDRA_FULL_ERROR="1"),
            # Python 3.14 checks that help texts are strings, and one of Hydra's is lazy.
            mock.patch.object(argparse.ArgumentParser, "_check_help", create=True),
        ):
            _job()
    except _EXPECTED as error:
        _errors.append(_explain(error))
    except KeyboardInterrupt:
        say("Interrupted. Finished trials are saved: run the same command to resume.")
        sys.exit(130)
    for message in dict.fromkeys(_errors):
        say(f"Error: {message}")
    if _errors:
        sys.exit(1)


def _user_config_folder() -> Path | None:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config-dir", "-cd", type=Path)
    return parser.parse_known_args()[0].config_dir


def _explain(error: Exception) -> str:
    message = str(error)
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).partition("/")
        return f"Unknown {group} '{name}'. Choose from: {', '.join(error.options)}."
    if unknown := re.match(r"Could not override '([^']+)'", message):
        return (
            f"Unknown setting '{unknown[1]}'. Choose from: {_SETTINGS}. A leading + adds a new key."
        )
    if ambiguous := re.match(r"Ambiguous value for argument '([^=]+)=([^']*)'", message):
        key, value = ambiguous.groups()
        return f"Write {key}=[{value}] for a list, or add -m to sweep over the values."
    if isinstance(error, OverrideParseException):
        return f"'{error.override}' cannot be parsed. Write key=value or key=[a,b]."
    return one_line(error) + "." if "\n" in message else message
