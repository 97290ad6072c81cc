"""A clustering in a few lines of text."""

import shlex
from collections import Counter

import numpy as np

from ksil.auto.following import Change
from ksil.auto.k_search import DeliveredChoice
from ksil.auto.preparation import separation_in_words
from ksil.auto.sampling import SCORED_ROWS
from ksil.auto.screening import Screening
from ksil.auto.stability import in_a_word
from ksil.columns.encoded import Columns, Encoded
from ksil.columns.groups import Groups
from ksil.columns.number import Number
from ksil.columns.raw import RawColumn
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


def repeated_id_lines(ids: RawColumn) -> list[str]:
    n_owners = ids.entities.max() + 1
    return [
        f"A row is one line of the table, not one '{ids.name}': its {n_owners:,} values repeat "
        f"over {len(ids.entities):,} rows, so each may be in several clusters. To cluster those "
        f"instead, set --per {shlex.quote(ids.name)}."
    ]


def weight_lines(rows: Encoded, n_counted: int) -> list[str]:
    if rows.weights is None:
        return []
    line = f"'{rows.columns.row_weights}' weighs the fit, the shares, the profiles and the names."
    if n_counted > 2 * max(len(rows.weights), 100):
        line += (
            " Its whole numbers count as so many rows, also in the test of stability. If they are "
            "a survey's, divide them by their mean."
        )
    return [line]


def choice_lines(choice: DeliveredChoice | None, alternatives: list[Alternative]) -> list[str]:
    """What a reader must know of the choice of k, and the other cuts that are not unstable."""
    if not choice:
        return []
    lines, others = [], []
    if not choice.is_clear:
        lines.append(
            "The data shows no clear k, and may have no clusters: this is one way to cut it."
        )
    elif choice.k == choice.candidates[-1]:
        lines.append(f"k = {choice.k} is the top of the range, so try a wider one.")
    if choice.workable:
        is_good = choice.workable in (each.k for each in alternatives)
        but = "" if is_good else ", but expect them to be unstable"
        lines.append(f"For a workable set of segments, take k = {choice.workable}{but}.")
    for k, sizes, stability, nesting, nested in alternatives:
        trust = "" if np.isnan(stability) else f", {in_a_word(stability)} ({stability:.2f})"
        close = ", a close runner-up" if k in choice.runners_up else ""
        counts = listed([f"{size:,}" for size in sizes], 8)
        others.append(
            f"  k = {k}{trust}{close}: {nesting}, for {nested:.0%} of the rows. Sizes {counts}."
        )
    return lines + (["Other good ways to cut the data, which -k gives:", *others] if others else [])


def headline(k: int, n_rows: int, noun: str, silhouette: float = np.nan) -> str:
    line = f"{k} cluster{'s' * (k != 1)} among {n_rows:,} {noun}."
    if np.isnan(silhouette):
        return line
    return f"{line} They {separation_in_words(silhouette)} (silhouette {silhouette:.2f})."


def example_lines(n_examples: int, strays: list[str], next_rows: list[str]) -> list[str]:
    lines = [f"{n_examples:,} row(s) are examples."]
    if strays:
        lines[0] += f" These look like another group, and are in its cluster: {listed(strays, 5)}."
    if next_rows:
        lines.append(f"The most useful rows to label next: {'; '.join(next_rows)}.")
    return lines


def all_rows(n_rows: int, sizes: np.ndarray, n_misfits: int) -> str:
    counts = listed([f"{size:,}" for size in sizes], 30)
    return f"Among all {n_rows:,} rows the sizes are {counts}, and {n_misfits:,} fit nowhere."


def label_lines(rows: Encoded, labels: np.ndarray, k: int) -> list[str]:
    """The scores against the true classes. Examples would flatter those, and are left out."""
    if rows.classes is None:
        return []
    places = np.flatnonzero(rows.examples.groups < 0) if rows.examples else np.arange(len(labels))
    truth, labels = [rows.classes[place] for place in places], labels[places]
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
    groups: Groups, names: list[str], stabilities: np.ndarray | None = None
) -> list[str]:
    """A heading, and a line for each cluster that has rows."""
    sizes, shares = np.bincount(groups.labels), groups.shares
    heading = "" if stabilities is None else f"{'stability':15}"
    share = "share" if groups.weights is None else "weighted share"
    lines = [f"cluster       rows  {share:>6}  {heading}{'name' if names else ''}".rstrip()]
    for i in np.flatnonzero(sizes):
        trust = ""
        if stabilities is not None and stabilities[i] >= 0:
            trust = f"{stabilities[i]:.2f} {in_a_word(stabilities[i])}"
        figures = f"{i:7} {sizes[i]:10,}  {shares[i]:{max(len(share), 6)}.1%}"
        lines.append(f"{figures}  {trust.ljust(len(heading))}{names[i] if names else ''}".rstrip())
    return lines


def described_lines(columns: list[ProfiledColumn], groups: Groups) -> list[str]:
    lines = []
    for column in columns:
        *own, whole = column.in_words(groups)
        lines.append(f"{column.name}, which is not clustered. In all rows: {whole}")
        lines += [f"{cluster:7}  {own[cluster]}" for cluster in np.unique(groups.labels)]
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
