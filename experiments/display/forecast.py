"""`action=plan`: what a run would do with each method, and about how long it would take."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from statistics import fmean

import joblib

from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.config.trial import Trial
from experiments.harness.reference import read_section
from experiments.harness.results import REFERENCE_ROOT
from experiments.harness.runner import Work
from experiments.harness.store import Store
from ksil.support.terminal import tables, tell
from ksil.tables.table import listed

_HEADER = ["Method", "To fit", "To score", "Saved", "From reference", "Time to fit", "Timed by"]


@dataclass
class Forecast:
    """Counts of one method's trials. `seconds` covers those to fit whose time is known."""

    to_fit: int = 0
    to_score: int = 0
    saved: int = 0
    served: int = 0
    seconds: float = 0.0
    untimed: int = 0
    sources: set[str] = field(default_factory=set)  # Of the times.


def forecast(work: Work) -> dict[str, Forecast]:
    trials = work.wanted.trials
    settings = sorted({name for trial in trials.values() for name in trial.settings})
    saved = _Times(work.store.rows(), settings)
    reference = _Times(_reference_rows(work.plan), settings)
    to_fit = set(work.to_fit)
    by_method: dict[str, Forecast] = defaultdict(Forecast)
    for name, trial in trials.items():
        each = by_method[trial.method.name]
        if name in work.served:
            each.served += 1
        elif name in work.to_score:
            each.to_score += 1
        elif name not in to_fit:
            each.saved += 1
        else:
            each.to_fit += 1
            source, seconds = "saved", saved.of(trial)
            if seconds is None and not trial.method.folder:
                source, seconds = "reference", reference.of(trial)
            if seconds is None:
                each.untimed += 1
            else:
                each.seconds += seconds
                each.sources.add(source)
    return dict(by_method)


class _Times:
    """The mean time of a method on a dataset, under the same `settings` if any row has them."""

    def __init__(self, rows: Iterable[dict[str, str]], settings: list[str]) -> None:
        self._settings = settings
        self._seconds: dict[tuple[str, ...], list[float]] = defaultdict(list)
        for row in filter(lambda row: row.get("seconds"), rows):
            for key in set(self._keys(row)):
                self._seconds[key].append(float(row["seconds"]))

    def of(self, trial: Trial) -> float | None:
        cells = {name: str(value) for name, value in trial.settings.items()}
        cells |= {"dataset": trial.dataset_spec.name, "method": trial.method.name}
        known = (self._seconds[key] for key in self._keys(cells) if key in self._seconds)
        return next(map(fmean, known), None)

    def _keys(self, row: dict[str, str]) -> list[tuple[str, ...]]:
        pair = row["dataset"], row["method"]
        return [(*pair, *(row.get(name, "") for name in self._settings)), pair]


def _reference_rows(plan: Plan) -> list[dict[str, str]]:
    """The shipped rows, or else those of a checkout's reference run."""
    return read_section(plan.name).records() or Store(plan.folder(REFERENCE_ROOT)).rows()


def show_forecast(plan: Plan, by_method: dict[str, Forecast]) -> None:
    rows = [
        [name, *(f"{count:,}" for count in (each.to_fit, each.to_score, each.saved, each.served))]
        + [_time_cell(each), ", ".join(sorted(each.sources))]
        for name, each in by_method.items()
    ]
    tables.print(Table(f"Plan: {plan.title}", _HEADER, rows).rich())
    sentences = [total_time(plan, by_method.values())]
    if untimed := [name for name, each in by_method.items() if each.untimed]:
        sentences.append(f"Run one seed of {listed(untimed, 4)} to learn the rest.")
    if any("reference" in each.sources for each in by_method.values()):
        sentences.append("The reference's times are another machine's.")
    tell(" ".join(sentences))


def total_time(plan: Plan, forecasts: Collection[Forecast]) -> str:
    n_untimed = sum(each.untimed for each in forecasts)
    n_timed = sum(each.to_fit for each in forecasts) - n_untimed
    n_jobs = max(1, min(joblib.effective_n_jobs(plan.config["n_jobs"] or 1), n_timed))
    duration = _duration(sum(each.seconds for each in forecasts) / n_jobs)
    sentences = []
    if n_timed:
        sentences.append(
            f"{n_timed:,} fit(s) should take about {duration}, {n_jobs} at a time, besides "
            "starting up and scoring."
        )
    if n_untimed:
        sentences.append(
            f"The time of {n_untimed:,} fit(s) is unknown: no run of that method on that dataset "
            "is on record."
        )
    return " ".join(sentences) or "Nothing needs fitting."


def _time_cell(each: Forecast) -> str:
    if each.untimed:
        return f"over {_duration(each.seconds)}" if each.sources else "unknown"
    return _duration(each.seconds) if each.to_fit else ""


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.2g} s" if seconds >= 0.1 else "0.1 s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
