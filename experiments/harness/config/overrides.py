"""The command line's overrides: which concern a plan, and which change what a trial computes."""

import shlex
import sys
from collections.abc import Iterable
from typing import Any

from experiments.harness.config.plan import Plan

# These choose the folder, the machinery or which rows are shown. Others change what a row holds.
NEUTRAL_KEYS = (
    "experiment",
    "protocol",
    "results_dir",
    "action",
    "n_jobs",
    "scheduler",
    "rerun",
    "reuse",
    "experiment.reuse",
    "timeout",
    "against",
    "objective",
)
_SELECTING_KEYS = ("datasets", "methods", "seeds", "split")
_LOOKS = (
    "label",
    "color",
    "title",
    "focus",
    "baseline",
    "detail",
    "finalist",
    "followed_by",
    "metrics",
    "on_request",
    "description",
    "developed_on",
    "takes_k",
    "makers",
    "cite",
)


def overrides_of(plan: Plan) -> list[str]:
    """The overrides that apply. Those of `experiment.` concern only the experiment named."""
    given = plan.config.get("launch", {}).get("overrides", [])
    if plan.name == plan.config["experiment"].get("name"):
        return list(given)
    return [word for word in given if not key_of(word).startswith("experiment.")]


def command_for(plan: Plan) -> str:
    """The command line that computes a plan's results."""
    parts = [f"experiment={plan.name}", f"protocol={plan.protocol}"]
    for key in ("datasets", "methods", "seeds", "split", "steps", "max_rows", "results_dir"):
        if (value := plan.config.get(key)) is not None:
            text = f"[{','.join(map(str, value))}]" if isinstance(value, list) else value
            parts.append(f"{key}={text}")
    program = ["python", sys.argv[0]] if sys.argv[0].endswith("run.py") else ["ksil-bench"]
    return shlex.join([*program, *parts])


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def is_look(key: str) -> bool:
    """Whether this key shapes only the drawing."""
    return key.startswith("metric.") or (key.rpartition(".")[2] in _LOOKS and ".params." not in key)


def shaping(overrides: Iterable[str]) -> dict[str, str]:
    """The overrides that change what a trial computes."""
    found = {key_of(override): override.partition("=")[2] for override in overrides}
    return {
        key: value
        for key, value in found.items()
        if key not in NEUTRAL_KEYS
        and key.removeprefix("experiment.") not in _SELECTING_KEYS
        and not key.endswith(".seeds")
        and not is_look(key)
    }


def value_at(config: Any, key: str) -> Any:
    """The config's value at a dotted key, or None."""
    for part in key.split("."):
        if isinstance(config, list) and part.isdecimal():
            config = config[int(part)] if int(part) < len(config) else None
        else:
            config = config.get(part) if isinstance(config, dict) else None
    return config
