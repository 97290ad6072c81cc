"""Gathers saved results into the report: one self-contained page, and a short Markdown twin."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from experiments.display.output import Output, draw
from experiments.display.summary import number
from experiments.display.table import Best, Table, markdown_text
from experiments.harness.config.catalogue import metric_label
from experiments.harness.config.overrides import command_for
from experiments.harness.config.plan import Plan
from experiments.harness.config.study import study_of
from experiments.harness.errors import NoResults, UsageError
from experiments.harness.results import Results
from experiments.report import cells, claims, paper
from experiments.report.cells import explain, float32_finding
from experiments.report.measures import PAPER_METHODS
from experiments.report.paper import EXHIBITS
from experiments.report.saved_results import borrowed_note, noted, origin, saved_results
from experiments.studies import initial_temperature, proxy_vs_exact
from ksil.support.pages import data_url, render
from ksil.support.terminal import say

# The tables that the report's front shows, by experiment.
_BEYOND_THE_PAPER = {
    "leaderboard": ("leaderboard", "paired_tests"),
    "clubench": ("clubench", "gaps"),
}


def build(plan: Plan, drawn: dict[str, Output]) -> Output:
    """The report. `drawn` holds what this command has drawn already, by experiment."""
    plans = [plan.sibling(name) for name in plan.sibling("all").experiment["experiments"]]
    plans = [other for other in plans if not study_of(other).build]
    saved = {other.name: results for other in plans if (results := saved_results(other))}
    if not saved:
        raise NoResults("any experiment", command_for(plan.sibling("all")))
    if borrowed := [name for name, results in saved.items() if results.is_borrowed]:
        say(f"report: no local results, so the reference run is shown for {', '.join(borrowed)}.")

    main = saved_results(plan.sibling("main_table"), False) or saved.get("main_table")
    compared = cells.compare_main_table(main)
    datasets = [
        name
        for name in plan.config["suites"]["paper"]
        if name in set(compared.dropna(subset="ours")["dataset"])
    ]
    labels = {name: plan.config["method"][name].get("label", name) for name in PAPER_METHODS}
    judgements = claims.judge_claims(saved)
    umap_seeds = saved.get("umap_seeds")
    precision = saved.get("umap_precision")
    agreement = cells.agreement(compared, explain(compared, main, umap_seeds), datasets)
    float32 = float32_finding(precision, compared)
    content: dict[str, Any] = {
        "protocol": plan.protocol,
        "source": _source_note(saved, borrowed),
        "judgements": judgements,
        "tally": claims.verdict_tally(judgements),
        "caution": _caution(judgements),
        "borrowed": {name: borrowed_note(saved[name]) for name in borrowed},
        "claims_rule": claims.RULE,
        "exhibits": _exhibits(plan.sibling("paper"), drawn.get("paper")),
        "agreement": noted(agreement, borrowed_note(main, umap_seeds)),
        "float32": float32 and noted(float32, borrowed_note(precision, main)),
        "cells": [
            noted(cells.dataset_cells(compared, name, labels), borrowed_note(main))
            for name in datasets
        ],
        "further_cells": list(_further_cells(saved)),
        "protocols": list(_protocol_changes(plan, saved.get("main_table"))),
        "sections": [
            _section(other, saved.get(other.name), drawn.get(other.name)) for other in plans
        ],
    }
    content["beyond"] = [table for section in content["sections"] for table in section["front"]]
    output = Output()
    output.tables["claims"] = _verdict_table(judgements, saved)
    output.csv("cells", compared.assign(source=origin(main)))
    output.csv("claims", _verdict_rows(judgements, saved))
    filters = {"text": markdown_text, "is_best": lambda cell: isinstance(cell, Best)}
    for name in ("report.html", "report.md"):
        output.files[name] = render("experiments.report", name, content, **filters).encode()
    return output


def _exhibits(plan: Plan, output: Output | None) -> dict[str, dict[str, Any]]:
    """The paper's figures and tables, by label."""
    if output is None:  # The report links to these files, so they must exist and agree with it.
        output = paper.build(plan, {})
        output.save(plan.folder())
    exhibits = {}
    for label, exhibit in EXHIBITS.items():
        image = output.files.get(f"{exhibit.stem}.png")
        exhibits[label] = {
            "stem": exhibit.stem,
            "title": exhibit.title,
            "path": f"../{plan.name}/{exhibit.stem}",
            "formats": ("png", "pdf") if image else ("md", "tex"),
            "image": image and data_url(image),
            "caption": output.captions.get(exhibit.stem),
            "table": output.tables.get(exhibit.stem),
        }
    return exhibits


def _caution(judgements: list[claims.Judgement]) -> str:
    """How far the verdicts rest on their rules."""
    judged = [j for j in judgements if j.checks]
    n_contested = sum(bool(j.dissent) for j in judged)
    changed = [str(j.number) for j in judged if j.disclosure]
    sentences = [
        f"Another reading of the paper's words changes {n_contested} of the verdicts."
        * bool(n_contested),
        f"These claims' rules were changed after the results were seen: {', '.join(changed)}."
        * bool(changed),
    ]
    return " ".join(filter(None, sentences))


def _verdict_table(judgements: list[claims.Judgement], saved: dict[str, Results]) -> Table:
    rows = [
        [
            str(j.number),
            j.claim.text,
            j.verdict,
            j.earlier[0].verdict if j.earlier else "",
            ", ".join(dict.fromkeys(other.verdict for other in j.dissent)),
        ]
        for j in judgements
    ]
    header = ["", "Claim", "Verdict", "First rule", "Other readings"]
    note = (
        f"{claims.verdict_tally(judgements)} {claims.RULE} Where a first rule is shown, it was "
        "changed after its results were seen."
    )
    sources = (saved.get(j.claim.experiment) for j in judgements)
    return noted(Table("The paper's claims", header, rows, note, 5), borrowed_note(*sources))


def _verdict_rows(judgements: list[claims.Judgement], saved: dict[str, Results]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "claim": j.number,
            "text": j.claim.text,
            "verdict": j.verdict,
            "rule_change": j.disclosure,
            "first_rule_verdict": j.earlier[0].verdict if j.earlier else "",
            "other_readings": "; ".join(f"{other.text}: {other.verdict}" for other in j.others),
            "source": origin(saved.get(j.claim.experiment)),
        }
        for j in judgements
    )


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
    gap = "Not run."
    if results is None:
        output = Output()
    elif output is None or output.trials != list(results.runs["trial"]):
        try:
            output = draw(results)
        except UsageError as error:  # Such as one method, where the experiment compares two.
            output, gap = Output(), f"Not drawn: {error}"
            say(f"report: {plan.name} is left out. {error}")
    images = [
        (data_url(output.files[f"{name}.png"]), caption)
        for name, caption in output.captions.items()
    ]
    return {
        "name": plan.name,
        "title": plan.title,
        "tables": list(output.tables.values()),
        "front": list(output.tables_of(*_BEYOND_THE_PAPER.get(plan.name, ())).values()),
        "images": images,
        "gap": gap,
    }


def _further_cells(saved: dict[str, Results]) -> Iterator[Table]:
    proxy = saved.get("proxy_vs_exact")
    rule = saved.get("initial_temperature")
    table = cells.side_by_side(
        "proxy_vs_exact",
        "The margin against the classical silhouette",
        proxy_vs_exact.means(proxy) if proxy else None,
        {"pearson": 3, "mae": 3, "exact_seconds": 4, "proxy_seconds": 4, "speedup": 1},
    )
    yield noted(table, borrowed_note(proxy))
    table = cells.side_by_side(
        "initial_temperature",
        "The τ0 rule (from other random starts than the authors')",
        initial_temperature.choices(rule) if rule else None,
        {"median": 3, "iqr": 3, "boundary_mass": 2, "tau0": 0},
    )
    yield noted(table, borrowed_note(rule))


def _protocol_changes(plan: Plan, main: Results | None) -> Iterator[Table]:
    """K-Sil's scores, and its gain over k-means, under this protocol and each other one."""
    for name in plan.config["catalogue"]["protocol"]:
        if name == plan.protocol:
            continue
        other = saved_results(plan.sibling("main_table").under(name))
        if not (
            main and other and all({"ksil", "kmeans"} <= set(r.methods) for r in (main, other))
        ):
            continue
        columns = {}
        for metric in ("ari", "sil"):
            for results in (main, other):
                means = results.runs.groupby(["dataset", "method"])[metric].mean().unstack()
                columns[f"{metric_label(metric)}, {results.plan.protocol}"] = (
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
        for results in (main, other):
            if results.is_borrowed:
                note += f" The {results.plan.protocol} results are from the reference run."
        yield Table(f"Protocols: {plan.protocol} and {name}", ["Dataset", *columns], rows, note)
