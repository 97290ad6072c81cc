"""The saved results that the paper and the report are composed of, and whose they are."""

from dataclasses import replace

from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.query import loading
from experiments.harness.query import results as query_results
from experiments.harness.query.results import Results

BORROWED = query_results.BORROWED.rstrip(".")


def saved_results(plan: Plan, everything_saved: bool = True) -> Results | None:
    results = loading.load(plan, everything_saved)
    return None if results.runs.empty else results


def borrowed_note(*sources: Results | None) -> str:
    """Names the experiments for which the reference run stands in. Empty if there are none."""
    names = [results.plan.name for results in sources if results and results.is_borrowed]
    return f"{BORROWED}: {', '.join(dict.fromkeys(names))}." if names else ""


def noted(table: Table, *notes: str) -> Table:
    return replace(table, note=" ".join(filter(None, [table.note, *notes])))


def origin(results: Results | None) -> str:
    """Whose results these are, for a CSV. The reference run is "reference", borrowed or not."""
    if results is None:
        return ""
    is_home = (
        results.plan.folder().resolve() == results.plan.folder(loading.REFERENCE_ROOT).resolve()
    )
    return "reference" if results.is_borrowed or is_home else "local"
