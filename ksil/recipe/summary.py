"""A clustering in a few lines of text."""

from collections import Counter
from typing import Any

import numpy as np

from ksil.auto.following import Change
from ksil.auto.k_choice import DeliveredChoice
from ksil.auto.sampling import SCORED_ROWS
from ksil.auto.stability import in_a_word
from ksil.explain.alternatives import Alternative
from ksil.explain.profiles import ProfiledColumn
from ksil.metrics import label_scores
from ksil.recipe.matrix_model import MatrixModel
from ksil.recipe.modalities import MODALITIES
from ksil.search import KChoice
from ksil.tables.numerals import is_missing
from ksil.tables.table import listed

_BAR_WIDTH = 12


def space_of(model: MatrixModel) -> str:
    """What the prepared rows are."""
    return MODALITIES[model.source.kind].space(model.source, [name for name, _ in model.steps])


def margin_space_of(model: MatrixModel) -> str:
    """Where a margin is measured."""
    last = model.steps[-1][0]
    if model.shapes:
        return "between the clusters' Gaussians"
    if last == "pieces":
        return "between separate pieces"
    if last == "umap":
        return "after UMAP, which makes any clusters look crisper"
    if last == "pca":
        return f"between the centres in the leading components of {space_of(model)}"
    return f"between the centres in {space_of(model)}"


def curve(choice: KChoice, space: str = "the prepared rows") -> list[str]:
    """A line for each k that was tried, and the verdict."""
    columns = {"silhouette": choice.silhouettes, "without clusters": choice.references}
    heading = f"The search for k tries plain K-Sil, and scores it in {space}:"
    if isinstance(choice, DeliveredChoice):
        columns |= {"modularity": choice.modularities, "agreement": choice.agreements}
        columns["score"] = choice.scores
        heading = (
            f"The search for k scores the clusters that each k gives, in {space}, "
            "by silhouette × modularity × the voters' agreement:"
        )
    scores = np.maximum(columns.get("score", choice.silhouettes), 0)
    lines = [heading, "   k  " + "  ".join(columns)]
    for i, k in enumerate(choice.candidates):
        cells = "  ".join(f"{values[i]:{len(name)}.3f}" for name, values in columns.items())
        bar = "#" * round(_BAR_WIDTH * scores[i] / max(scores.max(), 1e-9))
        lines.append(f"{k:4}  {cells}  {bar}{' <' if k == choice.k else ''}".rstrip())
    return [*lines, choice.verdict]


def alternative_lines(alternatives: list[Alternative]) -> list[str]:
    lines = []
    for k, sizes, stability, nesting, nested in alternatives:
        trust = "" if np.isnan(stability) else f", {in_a_word(stability)} ({stability:.2f})"
        counts = listed([f"{size:,}" for size in sizes], 8)
        lines.append(f"  k = {k}{trust}: {nesting}, for {nested:.0%} of the rows. Sizes {counts}.")
    return ["Other good ways to cut the data, which -k gives:", *lines] if lines else []


def outcome(
    labels: np.ndarray,
    margins: np.ndarray,
    k: int,
    truth: list[str | None] | None,
    where: str = "",
    in_use: Any = slice(None),
) -> list[str]:
    sizes = [f"{size:,}" for size in np.bincount(labels, minlength=k)[in_use]]
    lines = [
        f"{len(sizes)} cluster(s), of sizes {listed(sizes, 30)}. Mean silhouette margin "
        f"{margins.mean():.3f}{where and ', ' + where}."
    ]
    return lines if truth is None else lines + _against(truth, labels, k)


def all_rows(n_rows: int, sizes: np.ndarray, n_misfits: int) -> str:
    counts = listed([f"{size:,}" for size in sizes], 30)
    return f"Among all {n_rows:,} rows the sizes are {counts}, and {n_misfits:,} fit nowhere."


def _against(truth: list[str | None], labels: np.ndarray, k: int) -> list[str]:
    known = np.array([name is not None for name in truth])
    names, classes = np.unique([name for name in truth if name is not None], return_inverse=True)
    if not known.any():
        return ["The label column has no values, so there is nothing to score against."]
    if len(names) > max(1000, 10 * k):
        return [f"The label column has {len(names):,} classes, too many to score against."]
    scores = label_scores(classes, labels[known])
    listing = ", ".join(f"{name.upper()} {scores[name]:.3f}" for name in ("ari", "nmi", "acc"))
    lines = [f"Against the labels of {known.sum():,} rows: {listing}"]
    if not known.all():
        lines.append(
            f"{(~known).sum():,} row(s) have no label: they are clustered, but not scored."
        )
    if gaps := [name for name in names.tolist() if is_missing(name)]:
        lines.append(
            f"'{gaps[0]}' is scored as a class. If it marks no label, name it with --missing."
        )
    return lines


def trust(silhouette: float, stabilities: np.ndarray, model: MatrixModel, n_rows: int) -> list[str]:
    if np.isnan(silhouette):
        return []
    sample = f", on {SCORED_ROWS:,} rows" if n_rows > SCORED_ROWS else ""
    separation = f"Their classical silhouette is {silhouette:.3f} in {space_of(model)}{sample}."
    if np.isnan(stabilities).all():
        return [separation, "There are too few rows to test the clusters' stability."]
    words = Counter(map(in_a_word, stabilities))
    stability = (
        "Stability, from 0 to 1, is how well a cluster comes back from half of the rows: "
        f"{', '.join(f'{count} {word}' for word, count in words.most_common())}."
    )
    if model.steps[-1][0] == "umap":
        stability += " UMAP is not fitted again, so that overstates it."
    return [separation, stability]


def cluster_lines(
    labels: np.ndarray, names: list[str], stabilities: np.ndarray | None = None
) -> list[str]:
    """A heading, and a line for each cluster that has rows."""
    if not names:
        return []
    sizes = np.bincount(labels, minlength=len(names))
    heading = "" if stabilities is None else f"{'stability':15}"
    lines = [f"cluster       rows  {heading}name"]
    for i in np.flatnonzero(sizes[: len(names)]):
        trust = ""
        if stabilities is not None and stabilities[i] >= 0:
            trust = f"{stabilities[i]:.2f} {in_a_word(stabilities[i])}"
        lines.append(f"{i:7} {sizes[i]:10,}  {trust.ljust(len(heading))}{names[i]}")
    return lines


def described_lines(columns: list[ProfiledColumn], labels: np.ndarray, k: int) -> list[str]:
    lines = []
    for column in columns:
        *own, whole = column.in_words(labels, k)
        lines.append(f"{column.name}, which is not clustered. In all rows: {whole}")
        lines += [f"{cluster:7}  {own[cluster]}" for cluster in np.unique(labels)]
    return lines


def change_lines(changes: list[Change], earlier_names: tuple[str, ...]) -> list[str]:
    def said(change: Change) -> str:
        if change.status == "changed":
            return f"{change.cluster} (overlap {change.overlap:.2f})"
        is_named = change.status == "gone" and earlier_names
        return (
            f"{change.cluster} ({earlier_names[change.cluster]})"
            if is_named
            else str(change.cluster)
        )

    groups = {
        status: [said(change) for change in changes if change.status == status]
        for status in ("kept", "changed", "new", "gone")
    }
    parts = [f"{status} {listed(own, 20)}" for status, own in groups.items() if own]
    return [f"Beside the earlier clusters: {'; '.join(parts)}."] if parts else []


def rule_lines(rules: Any, verdict: str) -> list[str]:
    lines = ["cluster  precision  recall  rule"]
    for cluster, rule, precision, recall in rules.itertuples(index=False):
        scores = ("–" if np.isnan(score) else f"{score:.0%}" for score in (precision, recall))
        lines.append("{:7}  {:>9}  {:>6}  {}".format(cluster, *scores, rule or "none was found"))
    return [*lines, verdict]
