"""`action=export` and `action=merge`."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from experiments.harness.config.overrides import key_of
from experiments.harness.config.schema import Config
from experiments.harness.errors import UsageError
from experiments.harness.exchange import archive, records
from experiments.harness.exchange.rows import RowMerge, merge_rows
from experiments.harness.query.saved import saved_plan
from experiments.harness.store import provenance
from experiments.harness.store.folder import Store
from ksil.support.terminal import say, tell
from ksil.tables.table import listed


def export_results(config: Config) -> None:
    root = Path(str(config["results_dir"])).expanduser().absolute()
    folders = _chosen(config, root, root)
    archive.export(folders, root / archive.NAME)
    say(f"Exported {listed([_place(folder) for folder in folders], 8)}.")
    tell(str(root / archive.NAME))


def merge_results(config: Config) -> None:
    if config["against"] is None:
        raise UsageError("action=merge needs against=: another results_dir, or an archive.")
    root = Path(str(config["results_dir"])).expanduser()
    source = Path(str(config["against"])).expanduser()
    with archive.opened(source, root) as folder:
        stores = [Store(each) for each in _chosen(config, folder.resolve(), source)]
        manifests = [records.checked_manifest(store) for store in stores]
        for store in stores:  # All is read before anything is written.
            for side in (store, Store(root / _place(store.folder))):
                side.manifest()
                side.read()
                side.answers.scorings()
        for store, manifest in zip(stores, manifests, strict=True):
            _merge(root, store, manifest)
    say("To draw the merged results, run the experiment with action=plot.")


def _chosen(config: Config, root: Path, name: Path) -> list[Path]:
    """All the experiments under `root`, or those that the command line names."""
    given = set(map(key_of, config.get("launch", {}).get("overrides", [])))
    folders = archive.experiment_folders(root)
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


def _merge(root: Path, theirs: Store, manifest: dict[str, Any]) -> None:
    plan = saved_plan(root, theirs.folder.name, theirs.folder.parent.name)
    ours = Store(plan.folder())
    own = ours.manifest()
    oldest = records.format_1_requests(plan, ours, own)
    arriving = manifest["requests"]
    if manifest.get("format_1") != own.get("format_1"):
        arriving = records.format_1_requests(plan, theirs, manifest) + arriving
    home = {"machine": own.get("machine") or provenance.machine()}
    ours.edit_manifest(lambda old: records.merged_manifest(old | home, manifest, arriving))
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
    served = {row["trial"] for row in ours.csv_file().records() if row.get("reference")}
    after = oldest + now["requests"]
    for whose, before in (("theirs", arriving), ("the earlier", oldest + own["requests"])):
        for line in records.hidden_trials(before, after, now["versions"], served):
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
