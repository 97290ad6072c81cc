"""The keys that the config may hold, and their values. Entries are plain mappings."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Literal, Required, TypedDict, get_args, get_type_hints

import msgspec

from data_prep.dataset import SPLITS, TRACKS
from experiments.harness.errors import UsageError, require_choice

# The text in each annotation ends the sentence "Give …".
Names = Annotated[str | list[str | int] | None, "a list such as [a,b]"]
Name = Annotated[str, msgspec.Meta(min_length=1), "a name"]
MethodName = Annotated[str | None, "a method's name"]
Text = Annotated[str | int | float, "a text"]
Count = Annotated[int, msgspec.Meta(ge=1), "a count of 1 or more"]
Flag = Annotated[bool, "true or false"]
MaxRows = Annotated[Annotated[int, msgspec.Meta(ge=2)] | None, "a count of 2 or more"]
Numbers = Annotated[list[float], "a list of numbers"]
Seeds = Annotated[
    int | str | list[int | str] | None, "a range (0-24), a list ([1,5,7]) or a number"
]
Temperature = Annotated[float | Literal["auto"], "a number or auto"]
Start = Annotated[Literal["own", "random_rows", "k-means++"], "own, random_rows or k-means++"]
Entries = Annotated[dict[str, Any] | None, "`key: value` pairs"]
Sections = Annotated[dict[str, dict[str, Any]], "names, each with its `key: value` pairs"]
Grid = Annotated[
    dict[str, Annotated[list[Any], msgspec.Meta(min_length=1)]] | None,
    "a list for each parameter, as in {linkage: [ward, single]}",
]
Selector = Annotated[Literal["silhouette", "bic", "own"], "silhouette, bic or own"]
Steps = Annotated[list[str | dict[str, dict[str, Any]]], "a list such as [zscore, l2]"]
OtherSteps = Annotated[Steps | None, "a list such as [zscore, l2]"]
Split = Annotated[Literal["development", "test", "all"] | None, "development, test or all"]
INTERNAL_KEYS = ("catalogue", "unresolved", "launch")
TAKES_K = "takes_k"
_MAX_SEED = 2**32 - 1
_MAX_SEEDS = 100_000


class DatasetConfig(TypedDict, total=False):
    source: Required[Annotated[dict[str, Any], "`key: value` pairs, with a `kind`"]]
    encoder: Entries
    steps: Steps
    max_rows: MaxRows
    split: Annotated[Literal[SPLITS], " or ".join(SPLITS)]  # type: ignore[valid-type]
    repeats: Name  # The dataset whose rows it has. A suite counts them once.
    track: Annotated[Literal[tuple(TRACKS)], f"one of {', '.join(TRACKS)}"]  # type: ignore[valid-type]
    seeds: Seeds
    temperature: Temperature
    protocols: Sections
    makers: Text
    cite: Names


class MethodConfig(TypedDict, total=False):
    estimator: Annotated[str, "a class's import path, such as sklearn.cluster.Birch"]
    function: Annotated[str, "a function's import path, such as mine.cluster"]
    command: Annotated[
        list[str | int | float],
        msgspec.Meta(min_length=1),
        'a list of words, each placeholder in quotes: [Rscript, pam.R, "{data}", "{labels}"]',
    ]
    arguments: Annotated[
        dict[Literal["n_clusters", "random_state"], Name | None],
        "the code's own names, or null, as in {n_clusters: k, random_state: seed}",
    ]
    input: Annotated[Literal["matrix", "dataframe"], "matrix or dataframe"]
    ablations: Annotated[
        dict[str, Annotated[dict[str, Any], msgspec.Meta(min_length=1)]] | None,
        "the parameters that each one changes, as in {no_smoothing: {smooth: false}}",
    ]
    params: Entries
    tracks: Sections  # Further `params` for the datasets of a track.
    # The tracks that it is made for. Left out, it runs on all.
    runs_on: Annotated[list[Literal[tuple(TRACKS)]], f"a list from {', '.join(TRACKS)}"]  # type: ignore[valid-type]
    takes_k: Flag  # False has tables mark it. That of a user's method is found by the run.
    deterministic: Flag  # One fit stands for every seed.
    scales: Flag  # It can take all the rows of a large dataset.
    memory: Flag  # Its parameter `memory` is given a cache, through which trials share work.
    grid: Grid
    selector: Selector  # How k is found where it is not told.
    developed_on: Names  # Patterns of the datasets that shaped the method.
    cite: Names  # Keys of the bibliography.
    requires: Names  # Packages.
    start: Start
    label: Text
    description: Text
    color: Name
    folder: Name  # Set for an entry of the user's: where its module is looked for first.


class MetricConfig(TypedDict, total=False):
    function: Required[
        Annotated[str, "a function's import path, such as sklearn.metrics.rand_score"]
    ]
    takes: Annotated[list[str], "a list such as [truth, labels] or [X, labels]"]
    params: Entries
    label: Text
    description: Text
    cite: Names
    lower_is_better: Flag
    on_request: Flag  # It is saved, but shown and tested only where an experiment lists it.
    in_main_summary: Flag  # False keeps it out of the main table's summary.csv.
    folder: Name


class ExperimentConfig(TypedDict, total=False):
    """The keys of every experiment. A study's `OPTIONS` add to these."""

    name: Required[Name]
    title: Text
    module: Name
    folder: Name
    datasets: Names
    methods: Names
    seeds: Seeds
    start: Start
    temperature: Temperature
    temperatures: Annotated[dict[str, Temperature], "a τ0 for each dataset"]
    params: Sections
    grids: Annotated[dict[str, Grid] | None, "methods, each with further values of its parameters"]
    grid_seeds: Count  # How many of the seeds a setting of `grids` gets.
    protocols: Sections
    max_rows: MaxRows
    split: Split
    steps: OtherSteps  # They replace each dataset's own.
    protocol_steps: Flag  # False leaves each dataset its own steps, whatever the protocol's are.
    reuse: Flag  # Whether the scores that ship in the package may stand in for its trials.
    own_methods: Flag  # Whether the methods of the user's config folder join its list.
    followed_by: Annotated[list[str], "a list of experiments"]
    experiments: Annotated[list[str], "a list of experiments"]
    need_own_datasets: Annotated[list[str], "a list of experiments"]


class Config(TypedDict):
    action: Annotated[
        Literal["export", "list", "merge", "plan", "plot", "run"],
        "one of export, list, merge, plan, plot, run",
    ]
    datasets: Names
    methods: Names
    seeds: Seeds
    results_dir: Annotated[Name | int, "a folder"]
    n_jobs: Annotated[int, "a count, -1 for all cores, or 0 for this process"]
    threads: Count
    scheduler: Annotated[str | None, "an address such as tcp://127.0.0.1:8786"]
    max_rows: MaxRows
    split: Split
    steps: OtherSteps
    rerun: Flag
    reuse: Flag
    timeout: Annotated[Annotated[float, msgspec.Meta(gt=0)] | None, "seconds, above 0"]
    against: Annotated[str | int | None, "a folder or an archive"]
    objective: Name
    experiment: Any  # The entries are checked when they are used.
    protocol: Annotated[dict[str, Any], "a protocol's name"]
    dataset: dict[str, Any]
    method: dict[str, Any]
    metric: dict[str, Any]
    suites: Any
    launch: dict[str, Any]  # The command's id, its overrides, and whether it is a sweep.
    catalogue: Any
    unresolved: Any


@cache
def keys_of(schema: type) -> dict[str, Any]:
    return get_type_hints(schema, include_extras=True)


def check(
    entry: Mapping[str, Any], keys: dict[str, Any], owner: str, is_open: bool = False
) -> None:
    """Refuse an entry that does not fit `keys`, the type of each key. An open one may have more."""
    if not is_open:
        for key in entry:
            require_choice(f"key of {owner}", key, keys)
    for key, kind in keys.items():
        is_required = getattr(kind, "__origin__", None) is Required
        kind = get_args(kind)[0] if is_required else kind
        advice = getattr(kind, "__metadata__", [kind])[-1]
        if is_required and key not in entry:
            raise UsageError(f"The {owner} needs `{key}`. Give {advice}.")
        try:
            if key in entry:
                msgspec.convert(entry[key], kind)
        except msgspec.ValidationError as error:
            raise UsageError(f"Bad {key} '{entry[key]}' in {owner}. Give {advice}.") from error


def parse_names(value: Any) -> list[str]:
    """A setting's names, given as a list or with commas."""
    if value is None:
        return []
    names = [str(name) for name in value] if isinstance(value, list) else str(value).split(",")
    return list(dict.fromkeys(names or [""]))


def parse_seeds(value: Any) -> list[int]:
    """One number, an inclusive range such as 0-24, or a list of either."""
    seeds: set[int] = set()
    parts = value if isinstance(value, list) and value else str(value).split(",")
    for part in parts:
        match = re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", str(part))
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
        if not first <= last <= min(_MAX_SEED, first + _MAX_SEEDS):
            raise UsageError(
                f"Bad seeds '{value}'. Give a range (0-24), a list ([1,5,7]) or one number, "
                f"from 0 to {_MAX_SEED} and at most {_MAX_SEEDS:,} at a time."
            )
        seeds.update(range(first, last + 1))
    return sorted(seeds)
