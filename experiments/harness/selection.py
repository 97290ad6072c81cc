"""Which of the saved trials are drawn, under what names, and under what config."""

import fnmatch
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from data_prep.suites import split_of
from experiments.harness.config.catalogue import is_lower_better
from experiments.harness.config.method import PART
from experiments.harness.config.overrides import is_look, key_of, overrides_of, shaping, value_at
from experiments.harness.config.plan import BOTH_SPLITS, Plan
from experiments.harness.config.schema import parse_names, parse_seeds
from experiments.harness.errors import UsageError
from experiments.harness.store import Group, Request, signature, trials_of
from ksil.support.cache import digest

UNRECORDED = "unrecorded"  # The command and the code of rows that no request lists.
_ABOUT_THE_FITS = ("seeds", "temperature")  # Keys of a dataset's entry that leave its rows alone.
Variants = dict[str, tuple[str, dict[str, Any]]]
_WHERE = ("module", "folder")  # Code may have moved since.


class Choice(NamedTuple):
    """A group of trials that is to be shown, and the request that asked for it."""

    request: Request
    group: Group


def current_choices(
    requests: list[Request], is_wanted: Callable[[Choice], bool] = lambda _: True
) -> list[Choice]:
    """The groups that the latest command ran for each dataset and method, newest first.

    Earlier seeds of the same trials join them. A method that last ran on other data is left out.
    """
    data: dict[str, tuple[str, set[str]]] = {}
    latest: dict[tuple[str, str], str] = {}
    signatures = defaultdict(set)
    chosen = []
    commands = {request["command"]: i for i, request in enumerate(requests)}
    for request in sorted(requests, key=lambda request: commands[request["command"]])[::-1]:
        for group in request["groups"]:
            if not is_wanted(Choice(request, group)):
                continue
            command, hashes = data.setdefault(group["dataset"], (request["command"], set()))
            if command == request["command"]:
                hashes.update(group["data"])
            elif hashes and group["data"] and not hashes.intersection(group["data"]):
                continue
            pair = group["dataset"], group["method"]
            if latest.setdefault(pair, request["command"]) == request["command"]:
                signatures[pair].add(signature(group))
            if signature(group) in signatures[pair]:
                chosen.append(Choice(request, group))
    return chosen


def agrees(choice: Choice, config: Any, keys: Iterable[str]) -> bool:
    """Whether this group was run with the config's values of these dotted keys."""
    for key in keys:
        section, _, rest = key.partition(".")
        concerns = section not in ("dataset", "method") or f"{rest}.".startswith(
            f"{choice.group.get(section)}."
        )
        if concerns and value_at(choice.request["config"], key) != value_at(config, key):
            return False
    return True


def variants_of(chosen: list[Choice]) -> list[dict[str, Any]]:
    """The settings that tell each choice from the others of its dataset and method."""
    pairs: dict[Any, dict[str, list[dict[str, str]]]] = defaultdict(lambda: defaultdict(list))
    latest: dict[Any, str] = {}
    swept_steps = _swept_steps(chosen)
    keys = [
        (group["dataset"], str(setting), group["method"], digest([group["variant"], steps]))
        for (_, group), setting, steps in zip(
            chosen, dataset_settings(chosen), swept_steps, strict=True
        )
    ]
    for (request, group), key in zip(chosen, keys, strict=True):
        if latest.setdefault(key, request["command"]) == request["command"]:
            pairs[key][signature(group)].append(shaping(request["overrides"]))
    found = []
    for (_, group), place, steps in zip(chosen, keys, swept_steps, strict=True):
        rivals = pairs[place]
        own = rivals[signature(group)]
        swept = {
            key.rpartition(".")[2]: value
            for key, value in (own[0] if own else {}).items()
            if all(len({job.get(key) for job in jobs}) == 1 for jobs in rivals.values() if jobs)
            and any(job.get(key) != value for jobs in rivals.values() for job in jobs)
        }
        # Code that was edited during a sweep differs in no override.
        unnamed = {"version": signature(group)[:4]} if len(rivals) > 1 and not swept else {}
        found.append(group["variant"] | steps | swept | unnamed)
    return found


def _swept_steps(chosen: list[Choice]) -> list[dict[str, str]]:
    """Each choice's `steps=`, where the latest command for its dataset and method swept them.

    They tell methods apart, not datasets, so that two preparations stand side by side.
    """
    latest: dict[tuple[str, str], str] = {}
    found = defaultdict(set)
    pairs = [(group["dataset"], group["method"]) for _, group in chosen]
    given = [str(r["config"].get("steps")).replace("'", "").replace(" ", "") for r, _ in chosen]
    for (request, _), pair, steps in zip(chosen, pairs, given, strict=True):
        if latest.setdefault(pair, request["command"]) == request["command"]:
            found[pair].add(steps)
    return [
        {"steps": steps} if len(found[pair]) > 1 and steps != "None" else {}
        for pair, steps in zip(pairs, given, strict=True)
    ]


def dataset_settings(chosen: Sequence[tuple[Request, Group]]) -> list[dict[str, str]]:
    """The settings that tell each group's data from other data of the same name.

    The groups come newest first. Values that give the same rows are one dataset, under the first.
    """
    jobs: dict[str, dict[int, Request]] = defaultdict(dict)
    latest: dict[str, str] = {}
    for request, group in chosen:
        if latest.setdefault(group["dataset"], request["command"]) == request["command"]:
            jobs[group["dataset"]][id(request)] = request
    of_job = {
        (dataset, key): setting
        for dataset, requests in jobs.items()
        for key, setting in zip(requests, _settings(dataset, list(requests.values())), strict=True)
    }
    of_data: dict[str, dict[Any, dict[str, str]]] = defaultdict(dict)
    for request, group in chosen[::-1]:
        if (setting := of_job.get((group["dataset"], id(request)))) is not None:
            of_data[group["dataset"]].setdefault(tuple(group["data"]), setting)

    def setting_of(group: Group) -> dict[str, str]:
        known = of_data[group["dataset"]]
        if len({str(setting) for setting in known.values()}) < 2:
            return {}
        alike = (setting for data, setting in known.items() if set(data) & set(group["data"]))
        return known.get(tuple(group["data"])) or next(alike, {})

    return [setting_of(group) for _, group in chosen]


def _settings(dataset: str, jobs: list[Request]) -> list[dict[str, str]]:
    """Each job's values of the dataset's settings in which the jobs differ."""
    entries = []
    for config in (job["config"] for job in jobs):
        max_rows = config.get("max_rows") or config.get("experiment", {}).get("max_rows")
        entries.append(config.get("dataset", {}).get(dataset, {}) | {"max_rows": max_rows})
    found = dict(_differences(entries, ()))
    uses = Counter(path[-1] for path in found)
    named = {path[-1] if uses[path[-1]] == 1 else ".".join(path): v for path, v in found.items()}
    return [
        {name: str(values[i]).replace("'", "") for name, values in named.items()}
        for i in range(len(jobs))
    ]


def _differences(
    values: list[Any], path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    """The innermost places at which some nested entries differ, each with their values there."""
    if all(value == values[0] for value in values):
        return
    if all(isinstance(value, dict) for value in values):
        for key in dict.fromkeys(key for value in values for key in value):
            if key not in _ABOUT_THE_FITS:
                yield from _differences([value.get(key) for value in values], (*path, str(key)))
        return
    if all(isinstance(value, list) and len(value) == len(values[0]) for value in values):
        places = zip(*values, strict=True)
        differing = [list(items) for items in places if items.count(items[0]) < len(items)]
        if len(differing) == 1:
            yield from _differences(differing[0], path)
            return
    yield path, values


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
        and plan.dataset_choice.asked_split in (None, BOTH_SPLITS, _split_of(c))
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
        if PART not in variant or dataset not in datasets:
            datasets[dataset] = DrawnDataset(group["dataset"], group["data"])
        for seed, trial in trials_of(group):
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


def _split_of(choice: Choice) -> str:
    name = choice.group["dataset"]
    return split_of(name, choice.request["config"].get("dataset", {}).get(name, {}))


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
    lists = [r["config"].get(f"{key}s") or [] for r in asked if r["command"] != UNRECORDED]
    names = {*(name for each in lists for name in each), *(str(c.group.get(key)) for c in chosen)}
    own = dict.fromkeys([*(plan.options.get(f"{key}s") or []), *sorted(names)])
    return next((each for each in lists if names <= set(each)), [n for n in own if n in names])


def _remarks(chosen: list[Choice], runs: pd.DataFrame, n_unfinished: int) -> list[str]:
    remarks = [f"Partial: {n_unfinished:,} trial(s) have not run."] if n_unfinished else []
    if guessed := [
        f"{g['method']} on {g['dataset']}" for _, g in chosen if g["code"] == UNRECORDED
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
