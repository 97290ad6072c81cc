"""What moved between two results folders, or between the last two versions in one."""

from pathlib import Path

import numpy as np
import pandas as pd

from experiments.display.output import Output
from experiments.display.summary import number
from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.errors import UsageError
from experiments.harness.identity import Identity, differences
from experiments.harness.results import Results, load_store
from experiments.harness.store import Store, signature

_SAME = 1e-8  # Scores are stored to nine decimals.
_KEYS = ["experiment", "dataset", "method"]


def build(plan: Plan, drawn: dict[str, Output]) -> Output:
    if plan.config["against"] is None:
        raise UsageError(
            "experiment=compare needs against=DIR: another results_dir, or this one to compare "
            "its latest results with those before."
        )
    ours = plan.folder().parent
    theirs = Path(str(plan.config["against"])).expanduser() / plan.protocol
    shared = sorted(_experiments(ours) & _experiments(theirs))
    found = [_changes(plan, name, theirs / name) for name in shared]
    parts = [part for part, _ in found if len(part)]
    n_unmatched = sum(n for _, n in found)
    if not parts:
        raise UsageError(
            f"{ours} and {theirs} have no trial in common. Their experiments: "
            + "; ".join(", ".join(sorted(_experiments(root))) or "none" for root in (ours, theirs))
            + "."
        )
    changes = pd.concat(parts)
    output = Output()
    output.csv("summary", changes)
    moved = changes[(changes["moved"] > 0) & (changes["metric"] != "seconds")]
    moved = moved.sort_values("change", key=np.abs, ascending=False, kind="stable")
    rows = [
        [*row[_KEYS], row["why"], row["metric"], *map(number, row[["before", "after"]], (4, 4))]
        + [number(row["change"], 4, "+"), f"{row['moved']} of {row['trials']}"]
        for _, row in moved.iterrows()
    ]
    times = changes[changes["metric"] == "seconds"]
    ratio = np.exp(np.log(times["after"] / times["before"]).mean())
    note = (
        f"{'These scores' if rows else 'No score'} moved from {theirs} to {ours}. Means over the "
        f"{times['trials'].sum():,} trials that both have; {n_unmatched:,} more are "
        f"in only one. Fits take {ratio:.2f} times as long (geometric mean)."
    )
    header = [
        "Experiment",
        "Dataset",
        "Method",
        "Why",
        "Metric",
        "Before",
        "After",
        "Change",
        "Trials",
    ]
    output.table("compare", Table(plan.title, header, rows, note, n_keys=5))
    return output


def _experiments(root: Path) -> set[str]:
    return {path.parent.name for path in root.glob("*/runs.csv")}


def _changes(plan: Plan, name: str, other: Path) -> tuple[pd.DataFrame, int]:
    """A row for each dataset, method and metric of both sides, and the trials of only one."""
    entry = plan.config["catalogue"]["experiment"].get(name, {"name": name})
    plan = Plan(plan.config, entry)
    after = load_store(plan, Store(plan.folder()))
    is_same = other.resolve() == plan.folder().resolve()
    latest = {signature(group) for _, group in after.selection.chosen} if is_same else set()
    before = load_store(plan, Store(other), without=latest)
    keys = ["dataset", "method", "seed"]
    keys += [key for key in after.selection.columns if key in before.runs]
    pairs = before.runs.merge(after.runs, "outer", keys, suffixes=("", " after"), indicator=True)
    reasons = _reasons(before, after)
    rows = []
    for (dataset, method), part in pairs.groupby(["dataset", "method"], sort=False):
        both = part[part["_merge"] == "both"]
        if both.empty:
            continue
        for metric in [*after.metrics, "seconds"]:
            if metric in before.runs:
                old, new = both[metric], both[f"{metric} after"]
                is_same_score = np.isclose(old, new, rtol=0, atol=_SAME, equal_nan=True)
                row = dict(zip(_KEYS, (name, dataset, method), strict=True)) | {"metric": metric}
                row |= {
                    "before": old.mean(),
                    "after": new.mean(),
                    "change": new.mean() - old.mean(),
                }
                row |= {"moved": int((~is_same_score).sum()), "trials": len(both)}
                pair = dataset.partition("[")[0], method.partition("[")[0]
                rows.append(row | {"why": reasons.get(pair, "")})
    return pd.DataFrame(rows), int((pairs["_merge"] != "both").sum())


def _reasons(before: Results, after: Results) -> dict[tuple[str, str], str]:
    versions = before.store.manifest()["versions"] | after.store.manifest()["versions"]
    old, new = (
        {
            (group["dataset"], group["method"]): Identity.of_group(group)
            for _, group in each.selection.chosen[::-1]
        }
        for each in (before, after)
    )
    return {
        pair: differences(old[pair], new[pair], versions) or "no cause is known"
        for pair in old.keys() & new.keys()
    }
