"""Saved results from made-up rows, which draw without any trial having run."""

from itertools import product
from unittest.mock import patch

import pandas as pd

from experiments.display.output import draw
from experiments.harness.results import load_store, saved_plan
from experiments.harness.store import Store, recorded_config

SIZES = {"rows": 200, "columns": 4, "classes": 3, "imbalance": 1.0, "source_rows": 200}
SCORES = ("sil", "sil_exact", "acc", "nmi", "ari", "ami", "db", "ari_assigned", "nca")


def rows(datasets, methods, seeds=(0,), variant=None, **cells):
    """A row for each combination. `methods` gives each one's score, or a function of the row."""
    found = []
    for dataset, (method, score), seed in product(datasets, methods.items(), seeds):
        value = score(dataset, seed) if callable(score) else score
        keys = {"dataset": dataset, "method": method, "seed": seed, "variant": variant or {}}
        found.append(keys | dict.fromkeys(SCORES, value) | {"seconds": 0.5} | cells)
    return found


def results_of(root, runs, facts=None, entries=None, experiment="leaderboard", **settings):
    """`facts` adds to a dataset's sizes, and `entries` to a method's config."""
    runs = pd.DataFrame(runs).assign(trial=[f"t{i}" for i in range(len(runs))])
    datasets, methods = (list(runs[key].unique()) for key in ("dataset", "method"))
    plan = saved_plan(root, experiment, "published").with_config(**settings)
    asked = plan.with_config(
        datasets=datasets,
        methods=methods,
        dataset={name: plan.config["dataset"].get(name, {}) for name in datasets},
        method={m: plan.config["method"].get(m, {}) | (entries or {}).get(m, {}) for m in methods},
    )
    groups = [
        {"dataset": dataset, "method": method, "variant": part["variant"].iloc[0]}
        | {"settings": setting, "data": [dataset], "code": ""}
        | {"trials": " ".join(part["seed"].astype(str) + ":" + part["trial"])}
        for (dataset, method, setting), part in runs.groupby(
            ["dataset", "method", runs["variant"].map(str)], sort=False
        )
    ]
    request = {"command": "c", "date": "today", "overrides": [], "groups": groups}
    request |= {"config": recorded_config(asked), "columns": []}
    known = {n: SIZES | {"content_hash": n} | (facts or {}).get(n, {}) for n in datasets}
    store = Store(plan.folder())
    store.update_manifest({"request": request, "datasets": known})
    runs.drop(columns="variant").to_csv(store.folder / "runs.csv", index=False)
    return load_store(plan, store)


def drawn(results):
    """The output, with its figures left unrendered in `figures`, by name."""
    made = []

    def keep(figure):
        made.append(figure)
        return {"png": b""}

    with patch("experiments.display.output.render", keep):
        output = draw(results)
    names = [name.removesuffix(".png") for name in output.files if name.endswith(".png")]
    output.figures = dict(zip(names, made, strict=True))
    return output
