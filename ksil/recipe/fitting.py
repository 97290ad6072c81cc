"""The recipe's core: prepare the rows, choose k, cluster them, and note what they are like."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ksil.auto import candidates
from ksil.auto.candidates import RESTARTS as RESTARTS
from ksil.auto.candidates import SELECT_BY as SELECT_BY
from ksil.auto.candidates import Candidate
from ksil.auto.consensus import Parts
from ksil.auto.sampling import FITTED_ROWS, PREPARING_ROWS, blocks_of, sample_rows
from ksil.errors import DataError
from ksil.explain.misfits import measures
from ksil.explain.training_summary import Histograms, Norms, Territory
from ksil.preprocessing.steps import PREPARATIONS, State, Step, apply_steps, fit_steps
from ksil.recipe.inputs import Source
from ksil.recipe.model import Model, Placement
from ksil.search import KChoice, choose_k
from ksil.support.terminal import counting, working


class Fitted(NamedTuple):
    model: Model
    prepared: np.ndarray  # The rows before any further representation.
    choice: KChoice | None
    representation: str
    remarks: list[str]


class Found(NamedTuple):
    fitted: Fitted
    placed: Placement  # Of the rows that were fitted.
    candidate: Candidate | None  # Without it, stability cannot be tested.


def fit(
    source: Source, X: np.ndarray, k: int | range | str, representation: str, seed: int
) -> Fitted:
    return find(source, X, k, representation, seed, Parts()).fitted


def find(
    source: Source,
    X: np.ndarray,
    k: int | range | str,
    representation: str,
    seed: int,
    parts: Parts,
) -> Found:
    k = k if isinstance(k, range | str) else int(k)
    fewest = k[0] + 1 if isinstance(k, range) else max(k, 2) if isinstance(k, int) else 3
    if len(X) < fewest:
        raise DataError(f"There are {len(X)} row(s), too few for that k: it needs {fewest}.")
    is_automatic = representation == "auto"
    steps, count, choice = _prepare(source, X, k, seed, is_automatic and parts.unskew)
    prepared = np.concatenate([apply_steps(steps, X[rows]) for rows in blocks_of(X)])
    if is_embedding := source.kind in ("text", "image"):  # Its axes have no units to vote on.
        parts = replace(parts, voters=tuple(set(parts.voters) & {"directions"}))
    is_umap = representation == "umap"
    with working("Fitting UMAP" if is_umap else "Clustering", is_umap or len(X) > FITTED_ROWS):
        if is_automatic:
            found = candidates.automatic(prepared, count, seed, parts)
        else:
            found = candidates.represented(representation, prepared, count, seed)
        model, labels, margins = _largest_first(
            Model(source, found.steps, found.centers, found.shapes), prepared
        )

    rows = sample_rows(len(X), max(PREPARING_ROWS, 100 * count), seed)
    territory = Territory.of(prepared[rows], labels[rows], count, is_embedding)
    remoteness = np.concatenate(
        [territory.remoteness(prepared[block], labels[block]) for block in blocks_of(prepared)]
    )
    norms = Norms(len(steps), territory, Histograms.of(*measures(source, X, labels, remoteness)))
    model = model._replace(steps=steps + found.steps, norms=norms)
    remarks = [f"Method: {found.reason}."] if found.reason else []
    if (filled := len(np.unique(labels))) < count:
        remarks.append(f"Only {filled} cluster(s) were found: too few rows differ.")
    fitted = Fitted(model, prepared, choice, found.name, remarks)
    return Found(fitted, Placement(labels, margins, remoteness), found)


def _preparation(source: Source, unskew: bool) -> list[Step]:
    if source.kind != "table":
        return PREPARATIONS.get(source.kind, [])
    spans = {name: list(range(span.start, span.stop)) for name, span in source.spans.items()}
    levels = [len(source.coding(name).get("levels", ())) for name in source.owners]
    kinds = {name: source.coding(name).get("kind") for name in source.columns}
    lists = [spans[name] for name, kind in kinds.items() if kind == "list"]
    skip = [i for name, kind in kinds.items() if kind not in (None, "date") for i in spans[name]]
    flags = [spans[name][0] for name, kind in kinds.items() if kind == "flag"]
    return [
        {"tame": {"skip": skip}},
        *[{"unskew": {"skip": skip}}] * unskew,
        {"balance": {"levels": levels, "lists": lists, "flags": flags}},
    ]


def _prepare(
    source: Source, X: np.ndarray, k: int | range | str, seed: int, may_unskew: bool
) -> tuple[list[tuple[str, State]], int, KChoice | None]:
    """Skewed columns are unskewed, unless the skew is that of far, well-separated clusters."""
    sample = X[sample_rows(len(X), PREPARING_ROWS, seed)]
    steps, prepared = fit_steps(_preparation(source, False), sample)
    count, choice = _search(prepared, k, seed)
    if may_unskew and source.kind == "table":
        further, unskewed = fit_steps(
            _preparation(source, True)[1:], apply_steps(steps[:1], sample)
        )
        if further[0][1]["unit"].any() and not candidates.is_strong(prepared, count, seed):
            return steps[:1] + further, *_search(unskewed, k, seed)
    return steps, count, choice


def _search(prepared: np.ndarray, k: int | range | str, seed: int) -> tuple[int, KChoice | None]:
    if isinstance(k, int):
        return k, None
    tried, progress = k if isinstance(k, range) else None, partial(counting, "Trying each k")
    choice = choose_k(prepared, tried, random_state=seed, progress=progress)
    return choice.k, choice


def _largest_first(model: Model, prepared: np.ndarray) -> tuple[Model, np.ndarray, np.ndarray]:
    labels, margins = model.assign(prepared)
    order = np.argsort(-np.bincount(labels, minlength=len(model.centers)), kind="stable")
    shapes = model.shapes and type(model.shapes)(*(array[order] for array in model.shapes))
    model = model._replace(centers=model.centers[order], shapes=shapes)
    labels = np.argsort(order).astype(np.int32)[labels]
    if (is_tie := margins < 1e-9).any():  # A tie goes to the lower number, which has changed.
        labels[is_tie] = model.assign(prepared[is_tie])[0]
    return model, labels, margins
