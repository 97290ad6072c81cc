"""Finds the wanted trials that the shipped scores can stand in for."""

from dataclasses import dataclass, field

from experiments.harness.config.method import Method
from experiments.harness.config.plan import Plan
from experiments.harness.config.trial import dataset_key
from experiments.harness.identity.sketches import Sketch, is_same_data
from experiments.harness.identity.wanted_trials import Wanted
from experiments.harness.reference import keys
from experiments.harness.reference.file import Entry, Section, read_section
from experiments.harness.store import provenance
from experiments.harness.store.csv_files import COSTS, KEYS
from experiments.harness.store.folder import Store
from ksil.tables.table import listed


@dataclass
class Offer:
    """By identity: rows of runs.csv or failures.csv, and why the reference has none for others."""

    rows: dict[str, dict[str, str]] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)


class Reference:
    """An experiment's shipped scores. It is empty unless the plan reuses them."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._section = read_section(plan.name) if plan.method_choice.is_reusing else Section()
        self.defaults = self._section.defaults

    def has(self, method: Method) -> bool:
        """Whether it has scores of this method. One of the user's only shares its name."""
        return method.name in self._section.methods and not method.folder

    def offer(self, wanted: Wanted, sketches: dict[str, Sketch]) -> Offer:
        """`sketches` are those of the prepared data, by its hash."""
        offer = Offer()
        trials = {identity: t for identity, t in wanted.trials.items() if self.has(t.method)}
        if not trials:
            return offer
        section, codes, unscored = self._section, keys.CodeKeys(self._plan), self._unscored()
        for identity, trial in trials.items():
            if not (entry := section.entries.get(keys.slot(trial))):
                continue
            theirs = section.sketches.get(dataset_key(trial.dataset_spec))
            if not is_same_data(theirs, sketches[wanted.data[identity].content_hash]):
                offer.refusals[identity] = "it was made on other data of that name"
            elif entry.code != codes.of(trial):
                offer.refusals[identity] = "their code has changed since it was made"
            elif unscored:
                offer.refusals[identity] = unscored
            else:
                offer.rows[identity] = self._row(identity, entry)
        return offer

    def _unscored(self) -> str:
        metrics = self._plan.config["metric"].items()
        names = [n for n, each in metrics if self._section.metrics.get(n) != keys.metric_key(each)]
        if not names:
            return ""
        return f"it lacks the metric {listed(names, 4)}, and keeps no labels to score"

    def _row(self, identity: str, entry: Entry) -> dict[str, str]:
        row = dict(zip(self._section.columns, entry.cells, strict=True)) | dict.fromkeys(COSTS, "")
        if entry.cause:
            row = {key: row[key] for key in KEYS[:3]} | {"cause": entry.cause}
        return row | {"reference": entry.versions, "trial": identity}


def save_served(store: Store, rows: list[dict[str, str]]) -> None:
    """Add those of an offer's rows that the folder lacks."""
    saved = {
        row["trial"]: row for name in ("runs", "failures") for row in store.csv_file(name).records()
    }
    new = [row for row in rows if not row.items() <= saved.get(row["trial"], {}).items()]
    scored = [row for row in new if "cause" not in row]
    failed = [row | {"date": provenance.now()} for row in new if "cause" in row]
    if new:
        store.append(list(scored), {"failures": list(failed)})
        store.clear_failures({row["trial"] for row in scored})
        store.tidy(["runs", "failures"])
