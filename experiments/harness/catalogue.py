"""Puts every dataset and method into the config, since one run uses many of each."""

import sys
from pathlib import Path
from typing import Any

import yaml
from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf

from experiments.harness.errors import UsageError
from ksil.errors import one_line

BUILT_IN = Path(__file__).parents[2] / "conf"


def register_catalogue(user_folder: Path | None) -> None:
    """A file in the user's folder replaces the built-in one of the same name."""
    folders = [BUILT_IN]
    if user_folder is not None:
        folders.append(user_folder)
        sys.path.append(str(user_folder.resolve()))  # A method's module may lie beside its config.
    node = {group: _read_group(folders, group) for group in ("dataset", "method")}
    node["catalogue"] = {group: _read_group(folders, group) for group in ("experiment", "protocol")}
    ConfigStore.instance().store(name="catalogue", node=node)


def _read_group(folders: list[Path], group: str) -> dict[str, Any]:
    options = {}
    for folder in folders:
        for path in sorted((folder / group).glob("*.yaml")):
            try:
                option: Any = OmegaConf.to_container(OmegaConf.load(path))
            except (yaml.YAMLError, OSError, UnicodeError) as error:
                raise UsageError(f"{path} cannot be read: {one_line(error)}.") from error
            if not isinstance(option, dict):
                raise UsageError(f"{path} must hold `key: value` lines.")
            source = option.get("source")
            if isinstance(source, dict) and "${" not in str(source.get("path", "${")):
                source["path"] = str(folder.resolve() / Path(source["path"]).expanduser())
            if folder != BUILT_IN and group in ("method", "experiment"):
                option["folder"] = str(folder.resolve())
            options[path.stem] = option
    return options
