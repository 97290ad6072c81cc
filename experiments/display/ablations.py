"""What each part of a method is worth: its ablations, paired against the whole."""

from typing import Any

import pandas as pd

from experiments.display.bootstrap import bootstrap_intervals, interval_cells, interval_note
from experiments.display.comparison import too_few, wilcoxon
from experiments.display.families import ABLATION, ablations, setting_of
from experiments.display.output import Output
from experiments.display.standings import Standings
from experiments.display.subsets import Track, on_shared_seeds, tracks_of
from experiments.display.summary import number
from experiments.display.table import Table
from experiments.harness.query.results import Results


def draw_ablations(results: Results, output: Output) -> None:
    if not (wholes := ablations(results)):
        return
    tables = {}
    parts = []
    for track in tracks_of(results):
        pairs = (_paired(track.results, whole, part) for part, whole in wholes.items())
        if len(rows := pd.DataFrame(filter(None, pairs))):
            tables[track.key] = _table(track, rows)
            parts.append(rows.assign(track=track.key))
    if parts:
        output.sections("ablations", tables)
        output.csv("ablations", pd.concat(parts))
        output.also_shown.append("ablations")


def _paired(results: Results, whole: str, part: str) -> dict[str, Any] | None:
    shared = on_shared_seeds(results, [whole, part])
    if shared.runs.empty:
        return None
    both = Standings.of(shared, results.plan.config["objective"], [whole, part])
    changes = (both.scores[part] - both.scores[whole]).round(9)
    gains = both.sign * changes
    return {
        "method": whole,
        "ablation": setting_of(results, part)[ABLATION],
        "metric": both.metric,
        "datasets": len(changes),
        "whole": both.scores[whole].mean(),
        "ablated": both.scores[part].mean(),
        "change": changes.mean(),
        **bootstrap_intervals(changes.to_frame()).iloc[0],
        "better": (gains > 0).sum(),
        "level": (gains == 0).sum(),
        "worse": (gains < 0).sum(),
        "p": wilcoxon(changes.to_numpy()),
        "failed": both.is_failed.any(axis=1).sum(),
    }


def _table(track: Track, found: pd.DataFrame) -> Table:
    results = track.results
    rows = [
        [results.label(row.method), str(row.ablation), number(row.whole), number(row.ablated)]
        + [number(row.change, sign="+"), interval]
        + [f"{row.better} / {row.level} / {row.worse}", f"{row.p:.2g}"]
        for row, interval in zip(found.itertuples(), interval_cells(found, "+z.3f"), strict=True)
    ]
    header = ["Method", "Ablation", "Whole", "Ablated", "Change", "95% interval"]
    count = found["datasets"].min()
    sentences = [
        "Each ablation against its whole method, at the same seeds and paired over datasets.",
        interval_note(count),
        "p is that of a Wilcoxon signed-rank test, with no correction.",
        too_few(count, "dataset", 1),
        "Where one of a pair failed, the two count as level." if found["failed"].any() else "",
    ]
    return Table(
        track.heading(f"Ablations, in {results.metric_label(found['metric'].iloc[0])}"),
        [*header, "Better / level / worse", "p"],
        rows,
        " ".join(filter(None, sentences)),
        n_keys=2,
        label=track.latex_label("ablations"),
    )
