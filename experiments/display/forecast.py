"""`action=plan`: what a run would do, and about how long it would take."""

from collections.abc import Collection

import joblib

from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.forecast import Forecast
from ksil.support.terminal import tables, tell
from ksil.tables.table import listed

_HEADER = ["Method", "To fit", "To score", "Saved", "From reference", "Time to fit", "Timed by"]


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
