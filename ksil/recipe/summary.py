"""A clustering in a few lines of text."""

from collections import Counter

import numpy as np

from ksil.auto.following import Change
from ksil.auto.k_search import DeliveredChoice
from ksil.auto.sampling import SCORED_ROWS
from ksil.auto.screening import Screening
from ksil.auto.stability import in_a_word
from ksil.columns.encoded import Columns
from ksil.columns.number import Number
from ksil.explain.alternatives import Alternative
from ksil.explain.profiles import ProfiledColumn
from ksil.explain.rules import Rule
from ksil.metrics import label_scores
from ksil.tables.numerals import is_missing
from ksil.tables.table import listed

_BAR_WIDTH = 12


def curve(choice: DeliveredChoice, space: str) -> list[str]:
    """A line for each k that was tried, and the verdict."""
    columns = {
        "silhouette": choice.silhouettes,
        "without clusters": choice.references,
        "modularity": choice.modularities,
        "agreement": choice.agreements,
        "score": choice.scores,
    }
    heading = (
        f"The search for k scores the clusters that each k gives, in {space}, "
        "by silhouette × modularity × the voters' agreement:"
    )
    lines = [heading, "   k  " + "  ".join(columns)]
    for i, k in enumerate(choice.candidates):
        cells = "  ".join(f"{values[i]:{len(name)}.3f}" for name, values in columns.items())
        bar = "#" * round(_BAR_WIDTH * choice.scores[i] / max(choice.scores.max(), 1e-9))
        lines.append(f"{k:4}  {cells}  {bar}{' <' if k == choice.k else ''}".rstrip())
    return [*lines, choice.verdict]


def mended_lines(columns: Columns, screening: Screening) -> list[str]:
    """What was taken for a gap, counted once or set aside, and how to undo each."""
    names, lines = {part.place: name for name, part in columns.parts.items()}, []
    coded = {name: kind.codes for name, kind in columns.kinds.items() if isinstance(kind, Number)}
    if codes := sorted({f"{code:.12g}" for own in coded.values() for code in own}):
        where = listed([name for name, own in coded.items() if own], 5)
        lines.append(
            f"Taken for a gap: {listed(codes, 6)}, in {where}. --not-missing={codes[0]} keeps it."
        )
    if pairs := [f"{names[i]} (as {names.get(j, 'a list')})" for i, j in screening.copies.items()]:
        lines.append(
            f"Counted once, as they repeat another: {listed(pairs, 8)}. "
            "--column-weight COLUMN=1 counts one again."
        )
    if screening.unrelated:
        lines.append(
            "Set aside, as they are tied to no other column and have no groups of their own: "
            f"{listed([names[i] for i in screening.unrelated], 12)}. "
            "--column-weight COLUMN=1 keeps one."
        )
    return lines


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
    in_use: np.ndarray,
    truth: list[str | None] | None,
    where: str,
) -> list[str]:
    sizes = [f"{size:,}" for size in np.bincount(labels, minlength=len(in_use))[in_use]]
    lines = [
        f"{len(sizes)} cluster(s), of sizes {listed(sizes, 30)}. Mean silhouette margin "
        f"{margins.mean():.3f}, {where}."
    ]
    return lines if truth is None else lines + _against(truth, labels, len(in_use))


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


def trust(
    silhouette: float, stabilities: np.ndarray, space: str, n_rows: int, caveat: str
) -> list[str]:
    if np.isnan(silhouette):
        return []
    sample = f", on {SCORED_ROWS:,} rows" if n_rows > SCORED_ROWS else ""
    separation = f"Their classical silhouette is {silhouette:.3f} in {space}{sample}."
    if np.isnan(stabilities).all():
        return [separation, "There are too few rows to test the clusters' stability."]
    words = Counter(map(in_a_word, stabilities))
    stability = (
        "Stability, from 0 to 1, is how well a cluster comes back from half of the rows: "
        f"{', '.join(f'{count} {word}' for word, count in words.most_common())}."
    )
    return [separation, f"{stability} {caveat}".strip()]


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


def rule_lines(rules: list[Rule], verdict: str) -> list[str]:
    lines = ["cluster  precision  recall  rule"]
    for cluster, rule, precision, recall in rules:
        scores = ("–" if np.isnan(score) else f"{score:.0%}" for score in (precision, recall))
        lines.append("{:7}  {:>9}  {:>6}  {}".format(cluster, *scores, rule or "none was found"))
    return [*lines, verdict]
