"""Results pass between people: out as one archive, and in by a merge.

The archive is a zip file of `<protocol>/<experiment>/<file>`, with a note of its format.
"""

import json
import math
import shutil
import tempfile
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

import msgspec

from experiments.harness import migrations, provenance
from experiments.harness.config.overrides import key_of
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import Config
from experiments.harness.csv_files import COSTS, ORIGIN
from experiments.harness.errors import UsageError
from experiments.harness.identity import Identity, differences, is_same_data
from experiments.harness.results import saved_plan
from experiments.harness.selection import current_choices
from experiments.harness.store import MERGED_KEYS, Group, Request, Store, trials_of
from ksil.errors import one_line
from ksil.support.cache import atomic_path, digest
from ksil.support.terminal import say, tell
from ksil.tables.table import listed

ARCHIVE_VERSION = 1
ARCHIVE_NAME = "ksil-results.zip"
_NOTE = "archive.json"
_NOT_EXPORTED = (".lock", ".shown")
Manifest = dict[str, Any]
_NOT_TAKEN = ("format_1", "checked", "machine")
Row = dict[str, str]
_SAME = 1e-7  # Scores have nine decimals, and the last depend on the processor.


def experiment_folders(root: Path) -> list[Path]:
    """Those of a results_dir, of one protocol's folder, or the folder itself if it is one."""
    for depth in ("*/*/", "*/", ""):
        files = (root.glob(depth + name) for name in ("runs.csv", "failures.csv"))
        folders = {path.parent for paths in files for path in paths}
        if folders:
            return sorted(folders)
    return []


def _write_archive(folders: list[Path], target: Path) -> None:
    with (
        atomic_path(target) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
    ):
        archive.writestr(_NOTE, json.dumps({"format_version": ARCHIVE_VERSION}))
        for folder in folders:
            store = Store(folder)
            with store.locked(), store.answers.held_still():  # A run may be writing there.
                for path in sorted(folder.iterdir()):
                    if path.is_file() and path.name not in _NOT_EXPORTED:
                        archive.write(path, "/".join(path.parts[-3:]))


@contextmanager
def _opened(source: Path, results_dir: Path) -> Iterator[Path]:
    """The source as a folder. An archive is unpacked under `results_dir`, for the block's time."""
    if source.is_dir():
        yield source
        return
    if not source.exists():
        raise UsageError(f"{source} does not exist. Give a results_dir, or an exported archive.")
    results_dir.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".merge-", dir=results_dir) as scratch:
        # A password raises RuntimeError, and an unknown compression NotImplementedError.
        faults = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)
        try:
            with zipfile.ZipFile(source) as archive:
                _unpack(archive, source, Path(scratch))
        except faults as error:
            raise UsageError(f"{source} is no archive of results: {one_line(error)}.") from error
        yield Path(scratch)


def _unpack(archive: zipfile.ZipFile, source: Path, into: Path) -> None:
    note = json.loads(archive.read(_NOTE)) if _NOTE in archive.namelist() else {}
    version = note.get("format_version", ARCHIVE_VERSION) if isinstance(note, dict) else None
    if version not in range(ARCHIVE_VERSION + 1):
        raise UsageError(
            f"{source} has format version {version}, and this K-Sil reads up to "
            f"{ARCHIVE_VERSION}. Upgrade it."
        )
    members = [member for member in archive.infolist() if not member.is_dir()]
    for member in members:
        path = PureWindowsPath(member.filename)  # It knows both separators, and drives.
        if path.anchor or any(":" in part or not part.strip(". ") for part in path.parts):
            raise UsageError(f"{source} is refused: {member.filename!r} leads out of its folder.")
    if (size := sum(member.file_size for member in members)) > shutil.disk_usage(into).free:
        raise UsageError(f"{source} unpacks to {size / 1e6:,.0f} MB, for which there is no room.")
    for member in members:
        parts = PureWindowsPath(member.filename).parts
        # Someone's own zip of a results_dir has folders above these three.
        if len(parts) >= 3 and parts[-3] != "jobs" and parts[0] != "__MACOSX":
            target = into.joinpath(*parts[-3:])
            target.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(member) as packed, target.open("xb") as file:
                shutil.copyfileobj(packed, file)


def checked_manifest(store: Store) -> Manifest:
    """Another's manifest. Its records are checked, since they will become part of ours."""
    manifest = store.manifest()
    try:
        msgspec.convert([manifest[key] for key in MERGED_KEYS], list[dict[str, Any]])
        for request in msgspec.convert(manifest["requests"], list[Request]):
            for group in request["groups"]:
                trials_of(group)
    except (msgspec.ValidationError, ValueError) as error:
        place = "/".join(store.folder.parts[-2:])
        raise UsageError(f"The manifest of {place} there is damaged: {error}.") from error
    return manifest


def format_1_requests(plan: Plan, store: Store, manifest: Manifest) -> list[Request]:
    """Requests for a folder's rows of format 1, which are told from those of any other folder."""
    if not (old := manifest.get("format_1")):
        return []
    old = old | {"config": _without_code(old["config"])}
    requests = migrations.of_format_1(plan, old, store.read(), False)
    for request in requests:
        request["command"] += f" {digest(old)}"
        for group in request["groups"]:
            group["settings"] = digest([group["settings"], old])
    return requests


def merged_manifest(ours: Manifest, theirs: Manifest, arriving: list[Request]) -> Manifest:
    """Ours, with what it lacks. Merged requests come first, so that our own are the latest."""
    known = set(map(_name, ours["requests"]))
    new = [_adopted(r, ours, theirs) for r in arriving if _name(r) not in known]
    merged = [r for r in ours["requests"] if r.get("is_merged")] + new
    requests = sorted(merged, key=lambda request: request["date"])
    requests += [r for r in ours["requests"] if not r.get("is_merged")]
    taken = {key: value for key, value in theirs.items() if key not in (*_NOT_TAKEN, *ours)}
    if "config" in taken:
        taken["config"] = _without_code(taken["config"])
    sections = {key: theirs[key] | ours[key] for key in MERGED_KEYS}
    return ours | taken | sections | {"requests": requests}


def hidden_trials(
    before: list[Request], after: list[Request], versions: dict[str, Any], served: Collection[str]
) -> list[str]:
    """A line for each method whose current trials give way to others, with the difference.

    Rows from the reference are not worth a line, as anyone can have them again.
    """
    shown = [group for _, group in current_choices(after)]
    visible = {trial for group in shown for _, trial in trials_of(group)}.union(served)
    rivals = {(g["dataset"], g["method"]): g for g in reversed(shown)}
    rivals_by_variant = {_slot(group): group for group in reversed(shown)}
    datasets: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for _, group in current_choices(before):
        if not visible.issuperset(trial for _, trial in trials_of(group)):
            rival = rivals_by_variant.get(_slot(group), rivals.get(_slot(group)[:2]))
            why = "the data changed"
            if rival:
                identities = Identity.of_group(group), Identity.of_group(rival)
                why = differences(*identities, versions) or "the settings changed"
            datasets[group["method"], why][group["dataset"]] = None
    return [f"{name} on {listed(list(where), 4)}: {why}" for (name, why), where in datasets.items()]


def _slot(group: Group) -> tuple[str, str, str]:
    return group["dataset"], group["method"], digest(group["variant"])


def _name(request: Request) -> str:
    return digest([request["command"], [group["trials"] for group in request["groups"]]])


def _adopted(request: Request, ours: Manifest, theirs: Manifest) -> Request:
    """Where their data differs from ours only in its last bits, it counts as ours too."""
    twins = {}
    for key in {key for group in request["groups"] for key in group["data"]}:
        checksums = theirs["data_sketches"].get(key)
        alike = (k for k, own in ours["data_sketches"].items() if is_same_data(own, checksums))
        twins[key] = {key, *alike}
    groups = [
        group | {"data": sorted({twin for key in group["data"] for twin in twins[key]})}
        for group in request["groups"]
    ]
    config = _without_code(request["config"])
    return request | {"groups": groups, "config": config, "is_merged": True}


def _without_code(config: dict[str, Any]) -> dict[str, Any]:
    """Which module draws an experiment is for our own config to say, and never for an archive."""
    experiment = config.get("experiment", {}).items()
    return config | {"experiment": {k: v for k, v in experiment if k not in ("module", "folder")}}


@dataclass
class RowMerge:
    added: list[Row] = field(default_factory=list)
    n_present: int = 0
    conflicts: list[tuple[Row, list[str]]] = field(default_factory=list)  # With the columns.


def merge_rows(ours: Store, theirs: Store, home: str, away: str) -> RowMerge:
    """`home` and `away` name the machines that timed the two folders' rows."""
    saved = {row["trial"]: row for row in ours.rows()}
    labelled = ours.answers.scorings()
    merge = RowMerge()
    completed = []
    answers = {}  # Each trial's name there, and here.
    disputed = theirs.rows("conflicts")
    for row in theirs.rows():
        trial = row["trial"]
        own, row = saved.get(trial), _with_times_of(home, away, row)
        if own is None or (own.get("reference") and not row.get("reference")):
            merge.added.append(row)
            answers[trial] = trial
        elif not row.get("reference") and (columns := _differing(own, row)):
            merge.conflicts.append((row, columns))
            name = "c" + digest([trial, _results_of(row)])[:15]
            disputed.append(row | {"conflicts_with": trial, "trial": name})
            answers[trial] = name
        else:
            merge.n_present += 1
            if not row.get("reference"):
                answers[trial] = trial
                if more := {k: cell for k, cell in _results_of(row).items() if not own.get(k)}:
                    completed.append(own | more)

    answers |= {row["trial"]: row["trial"] for row in theirs.rows("conflicts")}
    added = {row["trial"] for row in merge.added}
    fresh = {old: new for old, new in answers.items() if new in added or new not in labelled}
    failed = {row["trial"] for row in ours.rows("failures")}
    failures = theirs.rows("failures")
    known = {row["trial"] for row in ours.rows("conflicts")}
    tables: dict[str, Any] = {
        "conflicts": [row for row in disputed if row["trial"] not in known],
        "failures": [r for r in failures if r["trial"] not in saved and r["trial"] not in failed],
    }
    arriving = {old: new for old, new in answers.items() if old != new and new not in known}
    arriving |= {trial: trial for trial in added}
    for name in theirs.further_tables():
        rows = theirs.rows(name)
        tables[name] = [r | {"trial": arriving[r["trial"]]} for r in rows if r["trial"] in arriving]

    ours.answers.copy_from(theirs.answers, fresh)
    ours.append([*merge.added, *completed], tables)
    if mended := (failed & added) - {row["trial"] for row in failures}:
        ours.clear_failures(mended)
    if merge.added or completed or any(tables.values()):
        ours.tidy(["runs", *tables])
    return merge


def _with_times_of(home: str, away: str, row: Row) -> Row:
    """The row with a time in `seconds` only if `home` took it. Others stand in `seconds_there`."""
    if row.get("machine") == home:
        costs = {name: row.get(f"{name}_there", "") for name in COSTS}
        return {key: cell for key, cell in row.items() if key not in ORIGIN} | costs
    if row.get("machine") or row.get("reference") or away == home:
        return row
    costs = {f"{name}_there": row.get(name, "") for name in COSTS}
    return row | dict.fromkeys(COSTS, "") | {"machine": away} | costs


def _results_of(row: Row) -> Row:
    return {key: cell for key, cell in row.items() if cell and key not in (*COSTS, *ORIGIN)}


def _differing(own: Row, row: Row) -> list[str]:
    cells = _results_of(row).items()
    return [key for key, cell in cells if own.get(key) and not _is_same(own[key], cell)]


def _is_same(one: str, other: str) -> bool:
    with suppress(ValueError):
        return one == other or math.isclose(float(one), float(other), rel_tol=_SAME, abs_tol=_SAME)
    return False


def export_results(config: Config) -> None:
    root = Path(str(config["results_dir"])).expanduser().absolute()
    folders = _chosen(config, root, root)
    _write_archive(folders, root / ARCHIVE_NAME)
    say(f"Exported {listed([_place(folder) for folder in folders], 8)}.")
    tell(str(root / ARCHIVE_NAME))


def merge_results(config: Config) -> None:
    if config["against"] is None:
        raise UsageError("action=merge needs against=: another results_dir, or an archive.")
    root = Path(str(config["results_dir"])).expanduser()
    source = Path(str(config["against"])).expanduser()
    with _opened(source, root) as folder:
        stores = [Store(each) for each in _chosen(config, folder.resolve(), source)]
        manifests = [checked_manifest(store) for store in stores]
        own = [Store(root / _place(store.folder)) for store in stores]
        for store in stores + own:  # All is read before anything is written.
            store.manifest()
            store.read()
            store.answers.scorings()
        for ours, theirs, manifest in zip(own, stores, manifests, strict=True):
            _merge(root, ours, theirs, manifest)
    say("To draw the merged results, run the experiment with action=plot.")


def _chosen(config: Config, root: Path, name: Path) -> list[Path]:
    """All the experiments under `root`, or those that the command line names."""
    given = set(map(key_of, config.get("launch", {}).get("overrides", [])))
    folders = experiment_folders(root)
    if "experiment" in given:
        names = config["experiment"].get("experiments", [config["experiment"]["name"]])
        folders = [folder for folder in folders if folder.name in names]
    if "protocol" in given:
        folders = [folder for folder in folders if folder.parent.name == config["protocol"]["name"]]
    if not folders:
        narrowed = " of that experiment and protocol" if given & {"experiment", "protocol"} else ""
        raise UsageError(f"{name} holds no results{narrowed}.")
    return folders


def _place(folder: Path) -> str:
    return f"{folder.parent.name}/{folder.name}"


def _merge(root: Path, ours: Store, theirs: Store, manifest: dict[str, Any]) -> None:
    plan = saved_plan(root, theirs.folder.name, theirs.folder.parent.name)
    own = ours.manifest()
    oldest = format_1_requests(plan, ours, own)
    arriving = manifest["requests"]
    if manifest.get("format_1") != own.get("format_1"):
        arriving = format_1_requests(plan, theirs, manifest) + arriving
    home = {"machine": own.get("machine") or provenance.machine()}
    ours.edit_manifest(lambda old: merged_manifest(old | home, manifest, arriving))
    away = _machine_name(manifest.get("machine", {}))
    is_known = "processor" in home["machine"]  # Or two unlike machines might share a name.
    merge = merge_rows(ours, theirs, _machine_name(home["machine"]) if is_known else "here", away)

    tell(
        f"{_place(theirs.folder)}: {len(merge.added):,} row(s) added, "
        f"{merge.n_present:,} already here."
    )
    if n_foreign := sum(bool(row.get("machine")) for row in merge.added):
        tell(f"  {n_foreign:,} ran on another machine: their times are in `seconds_there`.")
    for line in _conflicts(merge):
        tell(f"  Conflict: {line}. Ours stay in runs.csv, and theirs are in conflicts.csv.")
    now = ours.manifest()
    served = {row["trial"] for row in ours.rows() if row.get("reference")}
    after = oldest + now["requests"]
    for whose, before in (("theirs", arriving), ("the earlier", oldest + own["requests"])):
        for line in hidden_trials(before, after, now["versions"], served):
            tell(f"  Conflict: {line}. All rows are kept, but tables leave out {whose}.")


def _machine_name(machine: dict[str, Any]) -> str:
    processor = machine.get("processor") or machine.get("architecture") or "an unknown machine"
    return f"{processor}, {machine['cores']} cores" if "cores" in machine else processor


def _conflicts(merge: RowMerge) -> list[str]:
    """A line for each method and dataset on which the same trials gave other results."""
    seeds: dict[tuple[str, str], list[str]] = defaultdict(list)
    columns: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for row, differing in merge.conflicts:
        seeds[row["method"], row["dataset"]].append(row["seed"])
        columns[row["method"], row["dataset"]] |= dict.fromkeys(differing)
    return [
        f"{method} on {dataset}, seed {listed(each, 4)}, differs in "
        f"{listed(list(columns[method, dataset]), 4)}"
        for (method, dataset), each in seeds.items()
    ]
