"""The rivals' scores that ship in the package, so that only a newcomer has to run.

They are rows of a finished run, with what their identities stand for. `packing` makes them.
"""

import lzma
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from experiments.harness import provenance
from experiments.harness.config.method import Method
from experiments.harness.config.plan import Plan, missing_package, needs_package
from experiments.harness.config.trial import Trial
from experiments.harness.csv_files import COSTS, KEYS
from experiments.harness.errors import UsageError
from experiments.harness.fingerprints import Fingerprint, sources_in
from experiments.harness.identity import (
    Checksums,
    Identity,
    Wanted,
    code_changes,
    is_same_data,
    metric_definition,
)
from experiments.harness.store import Store
from ksil.support.cache import atomic_path
from ksil.tables.table import listed

FORMAT_VERSION = 2
PATH = Path(__file__).with_name("scores.json.xz")


class Section(msgspec.Struct):
    """One experiment's rows. Besides those of runs.csv, the columns are `reference` and `cause`."""

    columns: list[str] = []
    rows: list[list[str]] = []
    sources: dict[str, Fingerprint] = {}  # By `Identity.code`.
    checksums: dict[str, Checksums] = {}  # By `Identity.data`.
    metrics: dict[str, str] = {}  # Each one's `metric_definition`.
    defaults: dict[str, str] = {}  # As in the manifest.

    def records(self) -> list[dict[str, str]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


class _File(msgspec.Struct):
    format_version: int
    experiments: dict[str, msgspec.Raw]  # Only the section that is needed is decoded.


def read_section(experiment: str) -> Section:
    """An experiment's section, which is empty if none is shipped."""
    if not PATH.exists():
        return Section()
    cure = "Install K-Sil again, or pass reuse=false"
    try:
        file = msgspec.json.decode(lzma.decompress(PATH.read_bytes()), type=_File)
        if file.format_version != FORMAT_VERSION:
            raise UsageError(
                f"{PATH} has format version {file.format_version}, and this K-Sil reads "
                f"{FORMAT_VERSION}. {cure}."
            )
        return msgspec.json.decode(file.experiments.get(experiment, b"{}"), type=Section)
    except (lzma.LZMAError, msgspec.MsgspecError) as error:
        raise UsageError(f"{PATH} is damaged. {cure}.") from error


def write_sections(sections: dict[str, Section]) -> None:
    content = msgspec.json.encode({"format_version": FORMAT_VERSION, "experiments": sections})
    with atomic_path(PATH) as scratch:
        scratch.write_bytes(lzma.compress(content))


@dataclass
class Offer:
    """By trial: rows of runs.csv or failures.csv, and why the reference has none for others."""

    rows: dict[str, dict[str, str]] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)


class Reference:
    """An experiment's shipped scores. It is empty unless the plan reuses them.

    A rival whose package is missing takes part only as far as these have its scores.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._section = read_section(plan.name) if plan.method_choice.is_reusing else Section()
        self._rows = {
            identity.settings: (identity, row)
            for row in self._section.records()
            if (identity := Identity.of_row(row))
        }
        self._methods = {row["method"] for _, row in self._rows.values()}
        entries = plan.config["method"]
        self._lacking = {  # The package that each uninstalled method needs.
            name: package for name in plan.methods if (package := missing_package(entries[name]))
        }
        self.defaults = self._section.defaults

    def has(self, method: Method) -> bool:
        """Whether it has scores of this method. One of the user's only shares its name."""
        return method.name in self._methods and not method.folder

    def offer(self, wanted: Wanted) -> Offer:
        offer = Offer()
        unscored = self._unscored() if self._rows else ""
        refusals: dict[tuple[str, ...], str] = {}  # Many trials share their data and code.
        for name, ours in wanted.identities.items():
            if ours.settings not in self._rows or not self.has(wanted.trials[name].method):
                continue
            theirs, row = self._rows[ours.settings]
            if (pair := (theirs.data, theirs.code, ours.data, ours.code)) not in refusals:
                refusals[pair] = self._mismatch(theirs, ours, wanted) or unscored
            if refusals[pair]:
                offer.refusals[name] = refusals[pair]
            else:
                offer.rows[name] = _as_served(row) | {"identity": ours.cell, "trial": name}
        return offer

    def with_a_chance(self, trials: list[Trial]) -> list[Trial]:
        """The trials, less those of methods that can neither run nor be served."""
        uninstalled = (trial.method for trial in trials if trial.method.name in self._lacking)
        hopeless = {method.name for method in uninstalled if not self.has(method)}
        for name in sorted(hopeless):
            self._refuse_if_named(name)
        return [trial for trial in trials if trial.method.name not in hopeless]

    def leave_out_unobtainable(self, wanted: Wanted, offer: Offer) -> list[str]:
        """Take out the trials that cannot be had, and give a remark on each method that loses some.

        One that would miss a whole dataset is left out, or that dataset would leave the ranking.
        """
        by_method: dict[str, dict[str, str]] = defaultdict(dict)
        for name, trial in wanted.trials.items():
            if trial.method.name in self._lacking:
                by_method[trial.method.name][name] = trial.dataset_spec.name
        remarks = []
        for method, datasets in by_method.items():
            if not (unserved := [name for name in datasets if name not in offer.rows]):
                continue
            self._refuse_if_named(method)
            covered = {dataset for name, dataset in datasets.items() if name in offer.rows}
            missed = [each for each in dict.fromkeys(datasets.values()) if each not in covered]
            wanted.leave_out(datasets if missed else unserved)
            what = f"{method} is" if missed else f"{len(unserved):,} of {method} are"
            where = f"it on {listed(missed, 3)}" if missed else "them"
            remarks.append(
                f"{what} left out, as the reference cannot serve {where}: "
                f"run pip install {self._lacking[method]}."
            )
        return remarks

    def taking_part(self, wanted: Wanted) -> Plan:
        """The plan, without the methods that have been left out."""
        absent = self._lacking.keys() - {trial.method.name for trial in wanted.trials.values()}
        kept = [name for name in self._plan.methods if name not in absent]
        return self._plan.with_config(methods=kept) if absent and kept else self._plan

    def _refuse_if_named(self, method: str) -> None:
        if self._plan.config["methods"]:
            raise needs_package(method, self._lacking[method])

    def _mismatch(self, theirs: Identity, ours: Identity, wanted: Wanted) -> str:
        if not is_same_data(self._section.checksums.get(theirs.data), wanted.checksums[ours.data]):
            return "it was made on other data of that name"
        sources = self._section.sources[theirs.code], sources_in(wanted.versions[ours.code])
        changes = code_changes(*sources)
        return changes and f"{changes} since it was made"

    def _unscored(self) -> str:
        names = [
            name
            for name, entry in self._plan.config["metric"].items()
            if self._section.metrics.get(name) != metric_definition(entry)
        ]
        if not names:
            return ""
        return f"it lacks the metric {listed(names, 4)}, and keeps no labels to score"


def _as_served(row: dict[str, str]) -> dict[str, str]:
    """A shipped row as one of failures.csv, or as one of runs.csv that was not timed here."""
    if row["cause"]:
        return {key: row[key] for key in (*KEYS[:3], "cause", "reference")}
    return {key: cell for key, cell in row.items() if key != "cause"} | dict.fromkeys(COSTS, "")


def save_served(store: Store, rows: list[dict[str, str]]) -> None:
    """Add those of an offer's rows that the folder lacks."""
    saved = {row["trial"]: row for row in store.rows() + store.rows("failures")}
    new = [row for row in rows if not row.items() <= saved.get(row["trial"], {}).items()]
    scored = [row for row in new if "cause" not in row]
    failed = [row | {"date": provenance.now()} for row in new if "cause" in row]
    if new:
        store.append(scored, {"failures": failed})
        store.clear_failures({row["trial"] for row in scored})
        store.tidy(["runs", "failures"])
