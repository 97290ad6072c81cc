"""From the chosen groups of trials to their rows, and to the config under which they are drawn."""

import fnmatch
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from experiments.harness.config.metric_traits import is_lower_better
from experiments.harness.config.names import parse_names
from experiments.harness.config.overrides import is_look, key_of, overrides_of, shaping, value_at
from experiments.harness.config.plan import Plan
from experiments.harness.config.seeds import parse_seeds
from experiments.harness.errors import UsageError
from experiments.harness.query import unlisted_rows
from experiments.harness.query.choices import Choice, variants_of
from experiments.harness.query.swept_datasets import dataset_settings
from experiments.harness.store import requests
from experiments.harness.store.requests import Request

Variants = dict[str, tuple[str, dict[str, Any]]]
_WHERE = ("module", "folder")  # Code may have moved since.


class DrawnDataset(NamedTuple):
    """A dataset's name in the config, and the hashes of its rows."""

    name: str
    data: list[str]


def _no_failures() -> pd.DataFrame:
    return pd.DataFrame(columns=["dataset", "method", "seed", "cause", "trial"])


@dataclass(frozen=True)
class Selection:
    """How rows were chosen. `variants` gives each drawn method's config name and settings.

    `datasets` is by drawn name, which holds the values of any swept setting of the dataset.
    """

    chosen: list[Choice] = field(default_factory=list)
    variants: Variants = field(default_factory=dict)
    failures: pd.DataFrame = field(default_factory=_no_failures)
    remarks: list[str] = field(default_factory=list)
    datasets: dict[str, DrawnDataset] = field(default_factory=dict)

    @property
    def is_recorded(self) -> bool:
        """Whether requests list the rows. Those of format 1 have none, and are drawn as before."""
        return any(request["date"] for request, _ in self.chosen)

    @property
    def columns(self) -> list[str]:
        """The columns that tell a method's trials apart, besides the seed."""
        return list(
            dict.fromkeys(name for request, _ in self.chosen for name in request["columns"])
        )


def gather(
    plan: Plan, saved: pd.DataFrame, failed: pd.DataFrame, chosen: list[Choice]
) -> tuple[Plan, pd.DataFrame, Selection]:
    """The plan under which the chosen groups are drawn, their rows, and how those were chosen."""
    named = {
        key: _named(plan, key, {str(c.group.get(key)) for c in chosen})
        for key in ("dataset", "method")
    }
    chosen = [
        c
        for c in chosen
        if all(names is None or c.group.get(key) in names for key, names in named.items())
    ]
    variants = {}
    datasets = {}
    asked = {}
    groups = zip(chosen, variants_of(chosen), dataset_settings(chosen), strict=True)
    # The oldest request comes first, with its groups in the order in which it asked for them.
    newness = {id(request): -i for i, (request, _) in enumerate(chosen)}
    for (_, group), variant, setting in sorted(groups, key=lambda g: newness[id(g[0].request)]):
        name, dataset = _name(group["method"], variant), _name(group["dataset"], setting)
        variants[name] = group["method"], variant
        datasets[dataset] = DrawnDataset(group["dataset"], group["data"])
        for seed, trial in requests.trials_of(group):
            asked[trial, name] = dataset, name, seed, trial
    wanted = pd.DataFrame(list(asked.values()), columns=["dataset", "method", "seed", "trial"])
    if plan.config["seeds"] is not None:
        wanted = wanted[wanted["seed"].isin(parse_seeds(plan.config["seeds"]))]

    shown = _drawing_plan(plan, chosen, variants, datasets, named)
    ranks = {
        "dataset": {name: i for i, name in enumerate(shown.config["datasets"] or [])},
        "method": {name: i for i, name in enumerate(shown.config["methods"] or [])},
    }
    wanted = wanted.sort_values(
        ["dataset", "method", "seed"],
        key=lambda c: c.map(ranks[c.name]) if c.name in ranks else c,
        kind="stable",
    )
    keys = ["seed", "trial"]
    wanted = wanted.astype({"dataset": object, "trial": object, "seed": "int64"})
    failures = wanted.merge(failed.reindex(columns=["trial", "cause"]).astype(object), on="trial")
    rows = saved.drop(columns=["dataset", "method"]).astype(wanted[keys].dtypes.to_dict())
    runs = wanted[~wanted["trial"].isin(failures["trial"])].merge(rows, on=keys)[saved.columns]
    # A further setting may be meant to have fewer seeds than its method.
    further = [name for name, (base, _) in variants.items() if name != base and base in variants]
    n_unfinished = len(wanted) - len(runs) - len(failures)
    remarks = _remarks(chosen, runs[~runs["method"].isin(further)], n_unfinished)
    selection = Selection(chosen, variants, failures, remarks, datasets)
    slot = ["dataset", "method", "seed", *(name for name in selection.columns if name in runs)]
    return shown, _best_matches(runs.infer_objects(), slot, shown.config["metric"]), selection


def describe(variant: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in variant.items())


def _name(base: str, setting: dict[str, Any]) -> str:
    return f"{base}[{describe(setting)}]" if setting else base


def _named(plan: Plan, key: str, saved: set[str]) -> list[str] | None:
    """The datasets or methods that the command names, if it does. Saved names need no config."""
    given = plan.config.get(f"{key}s")
    if given is None and f"experiment.{key}s" in map(key_of, overrides_of(plan)):
        joining = plan.method_choice.joining if key == "method" else []
        given = parse_names(plan.options[f"{key}s"]) + joining
    names = []
    for word in parse_names(given):
        try:
            names += getattr(plan.with_config(**{f"{key}s": [word]}), f"{key}s")
        except UsageError:
            if not (matches := fnmatch.filter(sorted(saved), word)):
                raise
            names += matches
    return list(dict.fromkeys(names)) or None


def _best_matches(runs: pd.DataFrame, keys: list[str], metrics: dict[str, Any]) -> pd.DataFrame:
    """Where labelings differ in k, a seed has a row for each. Its best match counts."""
    if "k" not in runs or "ari" not in runs or not runs.duplicated(keys).any():
        return runs
    scores = runs.groupby(keys, sort=False, dropna=False)
    best = {
        name: scores[name].transform("min" if is_lower_better(name, metrics) else "max")
        for name, entry in metrics.items()
        if name in runs and "truth" in entry.get("takes", [])
    }
    is_single = scores["k"].transform("nunique") == 1
    kept = is_single | (scores["ari"].rank("first", ascending=False, na_option="bottom") == 1)
    matched = runs.assign(**{name: runs[name].where(is_single, v) for name, v in best.items()})
    return matched[kept].reset_index(drop=True)


def _drawing_plan(
    plan: Plan,
    chosen: list[Choice],
    variants: Variants,
    datasets: dict[str, DrawnDataset],
    named: dict[str, Any],
) -> Plan:
    asked = list({id(request): request for request, _ in chosen}.values())
    config = _saved_config(plan, asked)
    order = {key: named[key] or _order(plan, key, asked, chosen) for key in named}
    for key, names in order.items():
        config[key] = {name: {} for name in names} | config[key]

    methods = []
    for method in order["method"]:
        settings = [name for name, (base, _) in variants.items() if base == method]
        methods += settings or [method]
        entry = {key: value for key, value in config["method"][method].items() if key != "color"}
        for name in (name for name in settings if name != method):
            label = f"{entry.get('label', method)} ({describe(variants[name][1])})"
            config["method"][name] = entry | {"label": label}
    in_order = []
    for dataset in order["dataset"]:
        swept = [name for name, drawn in datasets.items() if drawn.name == dataset]
        in_order += swept or [dataset]
        config["dataset"] |= dict.fromkeys(swept, config["dataset"][dataset])
    experiment = config.pop("experiment")
    shown = plan.with_config(**config, datasets=in_order or None, methods=methods or None)
    return Plan(shown.config, experiment)


def _saved_config(plan: Plan, asked: list[Request]) -> dict[str, Any]:
    """The saved config, with today's looks wherever the run itself did not override them."""
    today: Any = plan.config | {"experiment": plan.experiment}
    config: dict[str, Any] = {
        key: dict(today[key]) for key in ("dataset", "method", "metric", "experiment")
    }
    for request in asked[::-1]:
        then = {*map(key_of, request["overrides"])} - {*map(key_of, overrides_of(plan))}

        def restyled(place: str, saved: Any, then: set[str] = then) -> Any:
            entries = (value_at(today, place) or {}).items()
            found = {key: value for key, value in entries if f"{place}.{key}" not in then}
            return saved | {key: v for key, v in found.items() if is_look(key) or key in _WHERE}

        for key in ("dataset", "method", "metric"):
            entries = request["config"].get(key, {}).items()
            config[key] |= {name: restyled(f"{key}.{name}", entry) for name, entry in entries}
        saved = request["config"].get("experiment", {})
        config["experiment"] = today["experiment"] | restyled("experiment", saved)
        if "objective" in then:
            config["objective"] = request["config"]["objective"]
    return config


def _order(plan: Plan, key: str, asked: list[Request], chosen: list[Choice]) -> list[str]:
    """The order of the latest command that named them all, or else the experiment's own."""
    lists = [
        r["config"].get(f"{key}s") or [] for r in asked if r["command"] != unlisted_rows.UNRECORDED
    ]
    names = {*(name for each in lists for name in each), *(str(c.group.get(key)) for c in chosen)}
    own = dict.fromkeys([*(plan.options.get(f"{key}s") or []), *sorted(names)])
    return next((each for each in lists if names <= set(each)), [n for n in own if n in names])


def _remarks(chosen: list[Choice], runs: pd.DataFrame, n_unfinished: int) -> list[str]:
    remarks = [f"Partial: {n_unfinished:,} trial(s) have not run."] if n_unfinished else []
    if guessed := [
        f"{g['method']} on {g['dataset']}"
        for _, g in chosen
        if g["code"] == unlisted_rows.UNRECORDED
    ]:
        remarks.append(f"The settings of some rows are not recorded: {', '.join(guessed[:6])}.")
    recorded = [c for c in chosen if c.request["date"]]
    if not recorded or len({request["command"] for request, _ in chosen}) == 1:
        return remarks
    codes = defaultdict(set)
    overrides = defaultdict(set)
    for request, group in chosen:
        codes[group["method"]].add(group["code"])
        for key, value in shaping(request["overrides"]).items():
            overrides[f"{key}={value}"].add(group["dataset"])
    if mixed := [method for method, found in codes.items() if len(found) > 1]:
        remarks.append(f"Rows of {', '.join(mixed)} come from more than one version of the code.")
    everywhere = {group["dataset"] for _, group in chosen}
    remarks += [
        f"{override} was set only for {', '.join(sorted(found))}."
        for override, found in overrides.items()
        if found < everywhere
    ]
    seeds = runs.groupby(["dataset", "method"])["seed"].agg(frozenset).groupby("dataset").nunique()
    if uneven := list(seeds.index[seeds > 1]):
        remarks.append(f"The methods' seeds differ on {', '.join(uneven)}.")
    return remarks
