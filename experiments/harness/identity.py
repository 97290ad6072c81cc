"""A trial's one identity, and why a row with another does not serve.

The identity has three parts: the settings, the data and the code. A saved row serves a trial if
all three are equal. A row from another machine serves if it has the same settings, the same data
but for its last bits, and the same source, whatever the versions of the packages.
"""

import hashlib
import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import numpy as np

from data_prep.dataset import Dataset, DatasetSpec
from experiments.harness import fingerprints, opened_files
from experiments.harness.config.command import find_program
from experiments.harness.config.method import Method
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import MetricConfig
from experiments.harness.config.study import study_module
from experiments.harness.config.trial import Trial, dataset_key
from experiments.harness.fingerprints import Fingerprint
from experiments.harness.opened_files import PREFIX
from experiments.harness.store import Group, Store, trials_of
from ksil.support.cache import digest
from ksil.tables.table import listed

# The harness's own code, by module. It is named here, not imported, as it lies above.
_K_SELECTION = "experiments.harness.execute.tasks", ["KSelection"]
_FITTING = {
    "experiments.harness.execute.tasks": ["hold", "fit"],
    "experiments.harness.execute.scoring": ["seed_globals"],
    "experiments.harness.config.method": ["Method"],
    "experiments.harness.config.command": ["Command"],
}
_SCORING = "experiments.harness.execute.scoring", ["Metric"]
HARNESS, THREADS = "the harness", "threads"  # They stand in a fingerprint as packages do.

_SCRIPT_SUFFIXES = (".py", ".r", ".jl", ".m", ".sh", ".js", ".jar", ".rb", ".pl", ".lua")
_SETTINGS_SUFFIXES = (".json", ".yaml", ".yml", ".toml", ".ini", ".cfg", ".conf", ".xml")
_MENTIONED = re.compile(r"[\w./~-]+\.\w+")
_PROJECTIONS = 4
_CLOSE, _ROUGHLY = 1e-6, 1e-4  # Of the matrix's norm. Encoders work in single precision.
_MOST_NAMED = 4


class Identity(NamedTuple):
    """Three hashes. A trial's row holds them, and the manifest what `data` and `code` stand for."""

    settings: str  # The dataset's name, the method's parameters, the seed and a study's variations.
    data: str  # The prepared dataset's `content_hash`.
    code: str  # A key of the manifest's `versions`.

    @property
    def name(self) -> str:
        """The cell of the column `trial`. The letter keeps it a text in a spreadsheet."""
        return "t" + digest(self)[:15]

    @property
    def cell(self) -> str:
        return "/".join(self)

    @classmethod
    def of_row(cls, row: Mapping[str, str]) -> "Identity | None":
        """None for a row of format 1 or 2."""
        parts = row.get("identity", "").split("/")
        return cls(*parts) if len(parts) == len(cls._fields) else None

    @classmethod
    def of_group(cls, group: Group) -> "Identity":
        """What the trials of a group have in common."""
        return cls(group["settings"], " ".join(group["data"]), group["code"])


@dataclass
class Wanted:
    """The trials that a plan asks for. The first three mappings are by a trial's name."""

    trials: dict[str, Trial] = field(default_factory=dict)
    data: dict[str, Dataset] = field(default_factory=dict)
    identities: dict[str, Identity] = field(default_factory=dict)
    groups: list[Group] = field(default_factory=list)
    versions: dict[str, Fingerprint] = field(default_factory=dict)  # By `Identity.code`.
    checksums: dict[str, "Checksums"] = field(default_factory=dict)  # By `Identity.data`.

    def leave_out(self, names: Collection[str]) -> None:
        for name in names:
            del self.trials[name], self.data[name], self.identities[name]
        for group in self.groups:
            kept = (f"{seed}:{name}" for seed, name in trials_of(group) if name in self.trials)
            group["trials"] = " ".join(kept)
        self.groups = [group for group in self.groups if group["trials"]]


def identify(plan: Plan, trials: list[Trial], datasets: dict[str, Dataset]) -> Wanted:
    """Name the trials whose data is there. `datasets` is by `dataset_key`."""
    wanted = Wanted()
    shared = _shared_code(plan)
    codes: dict[Any, str] = {}
    specs = {id(trial.dataset_spec): trial.dataset_spec for trial in trials}
    of_spec = {key: datasets.get(dataset_key(spec)) for key, spec in specs.items()}
    # An ablation may share its trials with a grid's setting, so a trial may be in two groups.
    groups: dict[Any, dict[str, Trial]] = defaultdict(dict)
    for planned in trials:
        method, spec = planned.method, planned.dataset_spec
        if not (dataset := of_spec[id(spec)]) or not plan.is_suited(planned, dataset):
            continue
        if dataset.content_hash not in wanted.checksums:
            wanted.checksums[dataset.content_hash] = checksums_of(spec, dataset)
        if (key := (method.estimator, method.folder, method.start, planned.selector)) not in codes:
            codes[key] = _register(wanted, shared, method_code(method), _selection_code(planned))
        for trial in _at_each_k(planned, dataset):
            identity = Identity(settings_hash(trial), dataset.content_hash, codes[key])
            name = identity.name
            wanted.trials[name] = groups[spec.name, method.name, repr(method.variant)][name] = trial
            wanted.data[name] = dataset
            wanted.identities[name] = identity
    wanted.groups = [_group(wanted, members) for members in groups.values()]
    return wanted


def settings_hash(trial: Trial) -> str:
    varied = [trial.settings, trial.k_offset, trial.perturbation, trial.n_classes, trial.selector]
    return digest([trial.dataset_spec.name, trial.method.spec, trial.seed, *varied])


def _at_each_k(trial: Trial, dataset: Dataset) -> Iterator[Trial]:
    """The trial at each k among the dataset's labelings, unless its offset takes k below 2."""
    for count in dataset.class_counts if trial.is_told_k else [dataset.n_classes]:
        if not trial.k_offset or count + trial.k_offset >= 2:
            yield trial if count == dataset.n_classes else replace(trial, n_classes=count)


def _register(wanted: Wanted, *parts: Fingerprint) -> str:
    fingerprint = fingerprints.joined(*parts)
    wanted.versions[key := digest(fingerprint)] = fingerprint
    return key


def _group(wanted: Wanted, trials: dict[str, Trial]) -> Group:
    identities = [wanted.identities[name] for name in trials]
    first = next(iter(trials.values()))
    at_first_seed = [
        [trial.method.spec, trial.settings, trial.k_offset]
        for trial in trials.values()
        if trial.seed == first.seed
    ]
    return Group(
        dataset=first.dataset_spec.name,
        method=first.method.name,
        variant=first.method.variant,
        settings=digest(at_first_seed),
        data=sorted({each.data for each in identities}),
        code=_register(wanted, *(wanted.versions[key] for key in {i.code for i in identities})),
        trials=" ".join(f"{trial.seed}:{name}" for name, trial in trials.items()),
    )


def hooks_of(plan: Plan) -> Fingerprint:
    """The study's code that runs beside a fit. `trials` shows in the trials that it gives."""
    module, folder = study_module(plan)
    return fingerprints.of_names(module, ["perturb", "measure"], folder)


def method_code(method: Method) -> Fingerprint:
    """The method's own code, with that which draws its start."""
    if method.command:
        return of_command(method.command, method.folder)
    own = fingerprints.of_object(method.estimator, method.folder)
    if method.start == "own":
        return own
    drawing = fingerprints.of_names("experiments.harness.config.method", ["drawn_start"])
    return fingerprints.joined(own, drawing)


def _selection_code(trial: Trial) -> Fingerprint:
    if trial.selector in (None, "own"):
        return {}
    search = fingerprints.of_object("baselines.k_range.best_k")
    return fingerprints.joined(fingerprints.of_definitions(*_K_SELECTION), search)


def _shared_code(plan: Plan) -> Fingerprint:
    """What decides each of a plan's trials, whatever its method."""
    hooks = hooks_of(plan)
    harness = [fingerprints.of_definitions(module, names) for module, names in _FITTING.items()]
    if hooks:  # They are given the margins.
        harness.append(fingerprints.of_object("ksil.metrics.margins"))
    return fingerprints.joined(
        hooks,
        fingerprints.of_object("numpy."),
        fingerprints.of_object("scipy."),
        {HARNESS: f"#{digest(harness)[:8]}", THREADS: str(plan.config["threads"])},
    )


def metric_definition(entry: MetricConfig) -> str:
    """A hash of what a metric means. The kernels that compute one of ours do not count."""
    module, _, name = entry["function"].rpartition(".")
    if folder := entry.get("folder"):
        source = fingerprints.sources_in(fingerprints.of_object(entry["function"], folder))
    else:
        source = fingerprints.of_definitions(module, [name])
    settings = [entry.get(key) or None for key in ("takes", "params", "lower_is_better")]
    return digest([entry["function"], settings, source])


def metric_definitions(plan: Plan) -> dict[str, str]:
    return {name: metric_definition(entry) for name, entry in plan.config["metric"].items()}


def metric_versions(plan: Plan) -> dict[str, str]:
    """A hash for each metric, of all that decides its scores on this machine."""
    scoring = fingerprints.of_definitions(*_SCORING)
    versions = {}
    for name, entry in plan.config["metric"].items():
        code = fingerprints.of_object(entry["function"], entry.get("folder"))
        versions[name] = digest([metric_definition(entry), code, scoring])[:8]
    return versions


def of_command(words: Sequence[str], folder: str | None) -> Fingerprint:
    """A hash of each of these files, and of the scripts and settings that they mention in turn."""
    home = Path(folder or ".").absolute()
    found: Fingerprint = {}
    files = list(_named_files(words, home))
    if program := find_program(words[0], folder):
        files.append(Path(program))
    for file in files:  # It grows.
        name = file.relative_to(home).as_posix() if file.is_relative_to(home) else str(file)
        if name in found:
            continue
        content = file.read_bytes()
        found[name] = hashlib.sha256(content).hexdigest()[:16]
        if file.suffix == ".py":
            found |= fingerprints.of_object(f"{file.stem}.", str(file.parent))
        if _is_script(file):
            # Python's imports have been followed, and a comment on another script is no use of it.
            is_wanted = _is_settings if file.suffix == ".py" else _is_input
            mentioned = filter(is_wanted, _MENTIONED.findall(content.decode(errors="replace")))
            files += [f for word in mentioned for at in (home, file.parent) for f in _at(at, word)]
    return found


def _named_files(words: Sequence[str], home: Path) -> Iterator[Path]:
    """After the placeholders only scripts and settings count: another file may be a log."""
    is_early = True
    for before, word in zip(words, words[1:], strict=False):
        is_early = is_early and "{" not in word
        names = [f"{word.replace('.', '/')}.py"] if before == "-m" else []
        names += [word] if is_early or _is_script(word) else []
        names += filter(_is_input, _MENTIONED.findall(word))  # As in --file=pam.R.
        for name in names:
            yield from _at(home, name)


def _is_script(name: str | Path) -> bool:
    return str(name).lower().endswith(_SCRIPT_SUFFIXES)


def _is_settings(name: str) -> bool:
    return name.lower().endswith(_SETTINGS_SUFFIXES)


def _is_input(name: str) -> bool:
    return _is_script(name) or _is_settings(name)


def _at(folder: Path, name: str) -> list[Path]:
    path = os.path.normpath(folder / name)
    return [Path(path)] if os.path.isfile(path) else []


class Checksums(TypedDict):
    """Tells whether two machines prepared the same data, though their last bits differ."""

    exact: str  # A hash of the shape and the classes.
    sums: list[float]  # Of all cells, with random weights, so that any changed cell shows.
    tolerance: float


def checksums_of(spec: DatasetSpec, dataset: Dataset) -> Checksums:
    X = dataset.X.astype(np.float64, copy=False)
    rng = np.random.RandomState(0)  # Its numbers are the same in every version of NumPy.
    of_rows, of_columns = (rng.standard_normal((size, _PROJECTIONS)) for size in X.shape)
    classes = np.array([dataset.y, *dataset.others], "<i8").tobytes()
    is_rough = spec.encoder or dataset.X.dtype != np.float64
    return Checksums(
        exact=hashlib.sha256(f"{X.shape}".encode() + classes).hexdigest()[:16],
        sums=(of_rows * (X @ of_columns)).sum(axis=0).tolist(),
        tolerance=float(np.linalg.norm(X)) * (_ROUGHLY if is_rough else _CLOSE),
    )


def is_same_data(one: Checksums | None, other: Checksums | None) -> bool:
    if not (one and other and one["exact"] == other["exact"]):
        return False
    return np.allclose(one["sums"], other["sums"], rtol=0, atol=one["tolerance"])


def why_stale(
    wanted: Wanted,
    missing: Iterable[str],
    rows: list[dict[str, str]],
    versions: dict[str, Fingerprint],
) -> Counter[str]:
    """How many of the missing trials have an earlier row, by the reason that it does not serve."""
    versions = versions | wanted.versions
    earlier = defaultdict(list)
    for row in rows:
        if row["trial"] not in wanted.trials:
            earlier[row["dataset"], row["method"], row["seed"]].append(Identity.of_row(row))
    reasons = Counter[str]()
    for name in missing:
        trial, new = wanted.trials[name], wanted.identities[name]
        olds = earlier[trial.dataset_spec.name, trial.method.name, str(trial.seed)]
        if known := list(filter(None, olds)):
            nearest = min(known, key=lambda old: _distance(old, new, versions))
            reasons[differences(nearest, new, versions)] += 1
        elif olds:
            reasons["their rows are of an earlier format"] += 1
    return reasons


def edited_files(wanted: Wanted, store: Store) -> dict[str, str]:
    """By saved trial, in words, the files that its method read and that have changed since."""
    folders = {name: t.method.folder for name, t in wanted.trials.items() if t.method.folder}
    if not folders:
        return {}
    versions, facts = store.manifest()["versions"], store.answers.facts()
    hash_of = cache(opened_files.hash_of)
    edited = {}
    for name, key in zip(facts["trial"], facts["packages"], strict=True):
        recorded = versions.get(key, {}).items() if name in folders else ()
        files = {n.removeprefix(PREFIX): v for n, v in recorded if n.startswith(PREFIX)}
        now = {file: hash_of(Path(folders[name], file)) for file in files}
        if changes := code_changes(files, now):
            edited[name] = changes
    return edited


def differences(old: Identity, new: Identity, versions: dict[str, Fingerprint]) -> str:
    """Why two identities are not the same, in words. `versions` is the manifest's."""
    if old.code not in versions or new.code not in versions:
        return "" if old.code == new.code else "some rows do not record all their code"
    reasons = []
    if old.settings != new.settings:
        reasons.append("the settings changed")
    if old.data != new.data:
        reasons.append("the data changed")
    if code := code_changes(versions[old.code], versions[new.code]):
        reasons.append(code)
    return " and ".join(reasons)


def code_changes(old: Fingerprint, new: Fingerprint) -> str:
    changed = _changed(old, new)
    return f"{listed(changed, _MOST_NAMED)} changed" if changed else ""


def _changed(old: Fingerprint, new: Fingerprint) -> list[str]:
    return [name for name in sorted(old | new) if old.get(name) != new.get(name)]


def _distance(old: Identity, new: Identity, versions: dict[str, Fingerprint]) -> tuple[int, ...]:
    changed = _changed(versions.get(old.code, {}), versions[new.code])
    return old.settings != new.settings, old.data != new.data, len(changed)
