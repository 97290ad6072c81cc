"""Gathers saved results into the report: one self-contained page, and a short Markdown twin."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from experiments.display.output import Output, draw
from experiments.display.summary import METRICS, number
from experiments.display.table import Best, Table, markdown_text
from experiments.harness.errors import NoResults
from experiments.harness.plan import Plan
from experiments.harness.results import Results, load
from experiments.report import cells, claims
from experiments.report.causes import explain
from experiments.report.checks import PAPER_METHODS
from experiments.studies import initial_temperature, proxy_vs_exact
from ksil.display.pages import data_url, render
from ksil.display.terminal import say


def build(plan: Plan, drawn: dict[str, Output]) -> Output:
    """`drawn` holds what this command has drawn already, by experiment."""
    plans = [plan.sibling(name) for name in plan.sibling("all").experiment["experiments"]]
    plans = [other for other in plans if not other.study.build]
    saved = {other.name: results for other in plans if (results := _saved(other))}
    if not saved:
        raise NoResults("any experiment", plan.sibling("all").command)
    if borrowed := [name for name, results in saved.items() if results.is_borrowed]:
        say(f"report: no local results, so the reference run is shown for {', '.join(borrowed)}.")

    main = _saved(plan.sibling("main_table"), everything_saved=False) or saved.get("main_table")
    compared = cells.compare_main_table(main)
    datasets = [name for name in plan.config["suites"]["paper"] if name in set(compared["dataset"])]
    labels = {name: plan.config["method"][name].get("label", name) for name in PAPER_METHODS}
    judgements = claims.judge_claims(saved)
    content: dict[str, Any] = {
        "protocol": plan.protocol,
        "source": _source_note(saved, borrowed),
        "judgements": judgements,
        "claims_rule": claims.RULE,
        "agreement": cells.agreement(
            compared, explain(compared, main, saved.get("umap_seeds")), datasets
        ),
        "cells": [cells.dataset_cells(compared, name, labels) for name in datasets],
        "further_cells": list(_further_cells(saved)),
        "protocols": list(_protocol_changes(plan, saved.get("main_table"))),
        "sections": [
            _section(other, saved.get(other.name), drawn.get(other.name)) for other in plans
        ],
    }
    output = Output()
    verdicts = [[str(j.number), j.claim.text, j.verdict] for j in judgements]
    output.tables["claims"] = Table(
        "The paper's claims", ["", "Claim", "Verdict"], verdicts, claims.RULE, 3
    )
    output.csv("cells", compared)
    output.csv("claims", pd.DataFrame(verdicts, columns=["claim", "text", "verdict"]))
    filters = {"text": markdown_text, "is_best": lambda cell: isinstance(cell, Best)}
    for name in ("report.html", "report.md"):
        output.files[name] = render("experiments.report", name, content, **filters).encode()
    return output


def _saved(plan: Plan, everything_saved: bool = True) -> Results | None:
    results = load(plan, everything_saved)
    return None if results.runs.empty else results


def _source_note(saved: dict[str, Results], borrowed: list[str]) -> str:
    datasets = sorted({name for results in saved.values() for name in results.datasets})
    note = (
        f"Built from {sum(len(r.runs) for r in saved.values()):,} saved trials on {len(datasets)} "
        "datasets."
    )
    if borrowed:
        which = (
            f"Those of {', '.join(borrowed)} are" if borrowed != list(saved) else "All of them are"
        )
        note += f" {which} from the reference run."
    if "main_table" in saved:
        note += f" {saved['main_table'].caveat}"
    return note.strip()


def _section(plan: Plan, results: Results | None, output: Output | None) -> dict[str, Any]:
    if results is None:
        output = Output()
    elif output is None or output.trials != list(results.runs["trial"]):
        output = draw(results)
    images = [
        (data_url(output.files[f"{name}.png"]), caption)
        for name, caption in output.captions.items()
    ]
    tables = list(output.tables.values())
    return {"name": plan.name, "title": plan.title, "tables": tables, "images": images}


def _further_cells(saved: dict[str, Results]) -> Iterator[Table]:
    proxy, rule = saved.get("proxy_vs_exact"), saved.get("initial_temperature")
    yield cells.side_by_side(
        "proxy_vs_exact",
        "The margin against the classical silhouette",
        proxy_vs_exact.means(proxy) if proxy else None,
        {"pearson": 3, "mae": 3, "exact_seconds": 4, "proxy_seconds": 4, "speedup": 1},
    )
    yield cells.side_by_side(
        "initial_temperature",
        "The τ0 rule (from other random starts than the authors')",
        initial_temperature.choices(rule) if rule else None,
        {"median": 3, "iqr": 3, "boundary_mass": 2, "tau0": 0},
    )


def _protocol_changes(plan: Plan, main: Results | None) -> Iterator[Table]:
    """K-Sil's scores, and its gain over k-means, under this protocol and each other one."""
    for name in plan.config["catalogue"]["protocol"]:
        other = _saved(plan.sibling("main_table").under(name)) if name != plan.protocol else None
        if not (
            main and other and all({"ksil", "kmeans"} <= set(r.methods) for r in (main, other))
        ):
            continue
        columns = {}
        for metric in ("ari", "sil"):
            for results in (main, other):
                means = results.runs.groupby(["dataset", "method"])[metric].mean().unstack()
                columns[f"{METRICS[metric]}, {results.plan.protocol}"] = (
                    means["ksil"],
                    means["ksil"] - means["kmeans"],
                )
        shared = [dataset for dataset in main.datasets if dataset in other.datasets]
        rows = []
        for label, names in [*((dataset, [dataset]) for dataset in shared), ("Mean", shared)]:
            pairs = [(score[names].mean(), gain[names].mean()) for score, gain in columns.values()]
            rows.append([label, *(f"{number(s)} ({number(g, sign='+')})" for s, g in pairs)])
        note = (
            "K-Sil's mean, and its gain over k-means. The protocols differ in the update rule, "
            "τ0, the preprocessing and the seeds."
        )
        if other.is_borrowed:
            note += f" The {name} results are from the reference run."
        yield Table(f"Protocols: {plan.protocol} and {name}", ["Dataset", *columns], rows, note)
