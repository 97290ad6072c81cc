"""Every dataset, method and metric, in one config, since a run uses many of each."""

import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf

from experiments.harness.errors import UsageError
from ksil.errors import one_line

BUILT_IN = Path(__file__).parents[3] / "conf"
CATALOGUED_GROUPS = ("dataset", "method", "metric")  # A run has all of their entries at once.
_FIRST_METRICS = ("sil", "sil_exact", "acc", "nmi", "ari", "ami", "db")  # The order of runs.csv.
SECONDS = "seconds"  # A column of runs.csv that can be shown and ranked as a metric is.
_SECONDS_ENTRY = {"label": "Seconds", "lower_is_better": True}
MetricEntries = Mapping[str, Any]


def register_catalogue(user_folder: Path | None) -> None:
    """A file in the user's folder replaces the built-in one of the same name."""
    from hydra.core.config_store import ConfigStore

    if user_folder is not None:
        sys.path.append(str(user_folder.resolve()))  # A method's module may lie beside its config.
    ConfigStore.instance().store(name="catalogue", node=read_catalogue(user_folder))


def resolve(unresolved: Any) -> Any:
    """Fill in the interpolations. The original is kept, for `Plan.under`."""
    resolved: Any = OmegaConf.to_container(OmegaConf.create(unresolved), resolve=True)
    return resolved | {"unresolved": unresolved}


@cache
def default_config(protocol: str = "published") -> Any:
    """The config of a command with no overrides, without Hydra. Do not change it."""
    settings = {
        key: v
        for key, v in _read(BUILT_IN / "config.yaml").items()
        if key not in ("defaults", "hydra")
    }
    node = read_catalogue(None) | {"suites": _read(BUILT_IN / "suites.yaml")}
    protocols = node["catalogue"]["protocol"]
    main = node["catalogue"]["experiment"]["main_table"]
    chosen = protocols.get(protocol, protocols["published"] | {"name": protocol})
    return resolve(node | settings | {"protocol": chosen, "experiment": main})


@cache
def built_in_metrics() -> dict[str, Any]:
    """The entries of `conf/metric`, in the order of runs.csv. Do not change them."""
    return dict.fromkeys(_FIRST_METRICS) | _read_group([BUILT_IN], "metric")


def read_catalogue(user_folder: Path | None) -> dict[str, Any]:
    folders = [BUILT_IN, user_folder] if user_folder else [BUILT_IN]
    node = {group: _read_group(folders, group) for group in CATALOGUED_GROUPS}
    node["metric"] = dict.fromkeys(_FIRST_METRICS) | node["metric"]
    node["catalogue"] = {group: _read_group(folders, group) for group in ("experiment", "protocol")}
    return node


def _read_group(folders: list[Path], group: str) -> dict[str, Any]:
    options = {}
    for folder in folders:
        for path in sorted((folder / group).glob("*.yaml")):
            option = options[path.stem] = _read(path)
            source = option.get("source")
            if isinstance(source, dict) and "${" not in str(source.get("path", "${")):
                source["path"] = str(folder.resolve() / Path(source["path"]).expanduser())
            if folder != BUILT_IN and group in ("method", "metric", "experiment"):
                option["folder"] = str(folder.resolve())
    return options


def _read(path: Path) -> Any:
    try:
        if path.is_relative_to(BUILT_IN) and yaml.__with_libyaml__:  # Ten times as fast.
            content = yaml.load(path.read_bytes(), yaml.CSafeLoader)
        else:
            content = OmegaConf.to_container(OmegaConf.load(path))
    except (yaml.YAMLError, OSError, UnicodeError) as error:
        raise UsageError(f"{path} cannot be read: {one_line(error)}.") from error
    if not isinstance(content, dict):
        raise UsageError(f"{path} must hold `key: value` lines.")
    return content


def metric_label(metric: str, entries: MetricEntries | None = None) -> str:
    """`entries` is the `metric` section of a config. Left out, it is the built-in metrics."""
    return str(_entry(metric, entries).get("label", metric.capitalize()))


def is_lower_better(metric: str, entries: MetricEntries | None = None) -> bool:
    return _entry(metric, entries).get("lower_is_better", False)


def shown_metrics(entries: MetricEntries | None = None) -> list[str]:
    """The metrics that an experiment shows and tests unless it lists its own."""
    entries = built_in_metrics() if entries is None else entries
    return [name for name, entry in entries.items() if not entry.get("on_request")]


def _entry(metric: str, entries: MetricEntries | None) -> Mapping[str, Any]:
    entries = built_in_metrics() if entries is None else entries
    return {SECONDS: _SECONDS_ENTRY, **entries}.get(metric, {})
