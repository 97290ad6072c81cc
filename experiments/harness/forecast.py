"""What a run would do with each method, and how long its fits should take."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from statistics import fmean

from experiments.harness.config.plan import Plan
from experiments.harness.config.trial import Trial
from experiments.harness.query.loading import REFERENCE_ROOT
from experiments.harness.reference.file import read_section
from experiments.harness.store.folder import Store
from experiments.harness.survey import Survey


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


def forecast(found: Survey) -> dict[str, Forecast]:
    plan, work = found.plan, found.work
    trials = found.wanted.trials
    settings = sorted({name for trial in trials.values() for name in trial.settings})
    saved = _Times(Store(plan.folder()).csv_file().records(), settings)
    reference = _Times(_reference_rows(plan), settings)
    to_fit = set(work.to_fit)
    by_method: dict[str, Forecast] = defaultdict(Forecast)
    for identity, trial in trials.items():
        each = by_method[trial.method.name]
        if identity in work.served:
            each.served += 1
        elif identity in work.to_score:
            each.to_score += 1
        elif identity not in to_fit:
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


def _reference_rows(plan: Plan) -> Iterator[dict[str, str]]:
    """The shipped rows, or else those of a checkout's reference run."""
    section = read_section(plan.name)
    for entry in section.entries.values():
        yield dict(zip(section.columns, entry.cells, strict=True))
    if not section.entries:
        yield from Store(plan.folder(REFERENCE_ROOT)).csv_file().records()
