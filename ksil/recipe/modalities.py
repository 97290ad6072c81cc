"""What differs between clustering a table's columns, vectors, a column of texts, and pictures."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from ksil.columns.embeddings import looks_like_embeddings, vector_positions, wordiest_column
from ksil.columns.raw import RawColumn
from ksil.columns.reasons import Reason
from ksil.columns.selection import Features, asked_kinds, choose_features, named_features
from ksil.errors import DataError, one_line
from ksil.explain.names import Sketch, sketch_by_columns, sketch_by_folders, sketch_by_phrases
from ksil.explain.profiles import ProfiledColumn, profiled_columns
from ksil.preprocessing.encoders import choose_encoder, embed
from ksil.recipe.options import Options
from ksil.recipe.source import Source
from ksil.tables.limits import Allowance
from ksil.tables.numerals import is_blank
from ksil.tables.table import ReadOptions, UserTable, listed

_PIXEL_BYTES = 4
_MISPLACED_ENCODER = "--encoder is for texts and images, and --weights for images."


class Encoded(NamedTuple):
    """A table's data rows as a matrix, and why each other column is not in it."""

    source: Source
    X: np.ndarray
    left_out: dict[int, Reason]


class Modality:
    """One way to take a table. `set_aside` has the columns that must not be clustered."""

    key: str  # In model files.
    noun: str  # For its rows.
    takes_folders = False

    def new_source(self, table: UserTable, options: Options) -> Source:
        """What the options ask for."""
        raise NotImplementedError

    def options_of(self, source: Source) -> dict[str, Any]:
        """The options that ask for the same again."""
        return {"encoder": source.encoder.get("model"), "weights": source.encoder.get("pretrained")}

    def encode(
        self, table: UserTable, source: Source, options: Options, set_aside: dict[int, Reason]
    ) -> Encoded:
        """Read the table as a model's `source` says."""
        raise NotImplementedError

    def fit_encode(
        self, table: UserTable, source: Source, options: Options, set_aside: dict[int, Reason]
    ) -> Encoded:
        """Read the table for a new model, and complete its `source`."""
        return self.encode(table, source, options, set_aside)

    def account(self, table: UserTable, encoded: Encoded) -> list[str]:
        """Lines that say what was used."""
        raise NotImplementedError

    def sketches(
        self, table: UserTable, encoded: Encoded, labels: np.ndarray, k: int
    ) -> list[Sketch]:
        """What sets each cluster apart, and its name."""
        raise NotImplementedError

    def space(self, source: Source, step_names: list[str]) -> str:
        """Words for what the prepared rows are."""
        return "the embeddings' leading components, at unit length"

    def shown_positions(self, table: UserTable, encoded: Encoded) -> list[int]:
        """The columns by which a reader sees why a row is in its cluster."""
        return positions_of(table, encoded.source)

    def pictures(self, table: UserTable) -> list[Path]:
        """A file for each data row, or none."""
        return []


class Columns(Modality):
    key, noun = "table", "rows"

    def new_source(self, table: UserTable, options: Options) -> Source:
        if options.encoder or options.weights:
            raise DataError(_MISPLACED_ENCODER)
        return Source(self.key, _names(table, *options.use), {})

    def options_of(self, source: Source) -> dict[str, Any]:
        orders = [(name, kind.order) for name, kind in source.kinds.items() if kind.order]
        return {"kind": self.key, "use": source.columns, "order": orders}

    def encode(
        self, table: UserTable, source: Source, options: Options, set_aside: dict[int, Reason]
    ) -> Encoded:
        positions = positions_of(table, source)
        kinds = dict(zip(positions, source.kinds.values(), strict=True))
        features = named_features(table, options, positions, kinds)
        X = features.X if source.codings is None else _without_empty_rows(table, features.X)
        return Encoded(source, X, features.left_out | set_aside)

    def fit_encode(
        self, table: UserTable, source: Source, options: Options, set_aside: dict[int, Reason]
    ) -> Encoded:
        features = _features(table, source, options, set_aside)
        if options.kind is None and looks_like_embeddings(features):
            table.notes.append(
                "This looks like embeddings, but is clustered as a table. If only the vectors' "
                "directions count, set --kind embedding. --kind table drops this note."
            )
        X = _without_empty_rows(table, features.X)
        return Encoded(_completed(source, table, features), X, features.left_out | set_aside)

    def account(self, table: UserTable, encoded: Encoded) -> list[str]:
        source, X, left_out = encoded
        used = [name for i, name in enumerate(table.names) if i not in left_out]
        lines = [f"Used {len(used):,} column(s) of {len(X):,} rows: {listed(used, 40)}"]
        kinds = dict(zip(positions_of(table, source), source.kinds.values(), strict=True))
        by_noun = defaultdict(list)
        for position in sorted(kinds):
            by_noun[kinds[position].noun].append(table.names[position])
        lines += [
            f"Read as {noun}: {listed(by_noun[noun], 40)}" for noun in sorted(by_noun) if noun
        ]
        if gaps := np.count_nonzero(np.isnan(X)):
            lines.append(f"{gaps:,} missing value(s) count as their column's mean.")
        return lines

    def sketches(
        self, table: UserTable, encoded: Encoded, labels: np.ndarray, k: int
    ) -> list[Sketch]:
        return sketch_by_columns(profiled(table, encoded), encoded.X.shape[1], labels, k)

    def space(self, source: Source, step_names: list[str]) -> str:
        scores = "unskewed z-scores" if "unskew" in step_names else "z-scores"
        if any(kind.role.n_levels for kind in source.kinds.values()):
            return f"the columns' {scores} and categories"
        return f"the columns' {scores}"


class Vectors(Modality):
    """Embeddings that the user has made. Texts beside them only name the clusters."""

    key, noun = "embedding", "rows"

    def new_source(self, table: UserTable, options: Options) -> Source:
        return Columns().new_source(table, options)._replace(kind=self.key)

    def options_of(self, source: Source) -> dict[str, Any]:
        return {"kind": self.key, "use": source.columns}

    def encode(
        self, table: UserTable, source: Source, options: Options, set_aside: dict[int, Reason]
    ) -> Encoded:
        encoded = Columns().encode(table, source, options, set_aside)
        if len(gaps := np.flatnonzero(np.isnan(encoded.X).any(axis=1))):
            (row,) = table.index_labels(table.cells.index[table.is_data][gaps[:1]])
            raise DataError(f"The vector of {table.index_name} {row} has a missing value.")
        return encoded

    def fit_encode(
        self, table: UserTable, source: Source, options: Options, set_aside: dict[int, Reason]
    ) -> Encoded:
        if options.text is not None:
            set_aside = set_aside | {table.find(options.text): Reason.NAMES_THE_CLUSTERS}
        n_notes = len(table.notes)
        features = _features(table, source, options, set_aside)
        del table.notes[n_notes:]  # They are about a table's columns.
        kinds = {i: features.kinds[i] for i in vector_positions(table, features)}
        left_out = dict.fromkeys(features.kinds.keys() - kinds.keys(), Reason.NOT_THE_VECTORS)
        left_out |= features.left_out | set_aside
        if options.text is None and (words := wordiest_column(table, left_out)) is not None:
            left_out[words] = Reason.NAMES_THE_CLUSTERS
        source = _completed(source, table, replace(features, kinds=kinds))
        return self.encode(table, source, options, dict(sorted(left_out.items())))

    def account(self, table: UserTable, encoded: Encoded) -> list[str]:
        (n_rows, width), columns = encoded.X.shape, listed(encoded.source.columns, 3)
        return [f"Used the directions of {n_rows:,} vectors of {width:,} numbers, from {columns}"]

    def sketches(
        self, table: UserTable, encoded: Encoded, labels: np.ndarray, k: int
    ) -> list[Sketch]:
        if shown := self.shown_positions(table, encoded):
            return sketch_by_phrases(table.column(*shown).astype("string").fillna(""), labels, k)
        return sketch_by_columns([], 1, labels, k)

    def shown_positions(self, table: UserTable, encoded: Encoded) -> list[int]:
        return [i for i, reason in encoded.left_out.items() if reason is Reason.NAMES_THE_CLUSTERS]


class Texts(Modality):
    key, noun = "text", "texts"

    def new_source(self, table: UserTable, options: Options) -> Source:
        if options.weights:
            raise DataError(_MISPLACED_ENCODER)
        return Source(self.key, _names(table, str(options.text)), _encoder(self.key, options))

    def options_of(self, source: Source) -> dict[str, Any]:
        return super().options_of(source) | {"text": source.columns[0]}

    def encode(
        self, table: UserTable, source: Source, options: Options, set_aside: dict[int, Reason]
    ) -> Encoded:
        (position,) = positions_of(table, source)
        X = embed(self.key, _texts(table, position), source.encoder)
        others = {i: Reason.NOT_THE_TEXT for i in range(len(table.header)) if i != position}
        return Encoded(source, X, others | set_aside)

    def account(self, table: UserTable, encoded: Encoded) -> list[str]:
        return [_embedded(f"the texts in '{encoded.source.columns[0]}'", encoded)]

    def sketches(
        self, table: UserTable, encoded: Encoded, labels: np.ndarray, k: int
    ) -> list[Sketch]:
        return sketch_by_phrases(table.column(*positions_of(table, encoded.source)), labels, k)


class Pictures(Modality):
    key, noun = "image", "pictures"
    takes_folders = True

    def new_source(self, table: UserTable, options: Options) -> Source:
        if options.text or options.use:
            raise DataError("--text and --use name columns, and a folder of images has none.")
        return Source(self.key, ["file"], _encoder(self.key, options))

    def encode(
        self, table: UserTable, source: Source, options: Options, set_aside: dict[int, Reason]
    ) -> Encoded:
        assert table.image_folder
        files = [_image_bytes(table.image_folder, name) for name in table.column(0)]
        return Encoded(source, embed(self.key, files, source.encoder), set_aside)

    def account(self, table: UserTable, encoded: Encoded) -> list[str]:
        return [_embedded("the images", encoded)]

    def sketches(
        self, table: UserTable, encoded: Encoded, labels: np.ndarray, k: int
    ) -> list[Sketch]:
        return sketch_by_folders(np.array(table.column(table.find("folder")).tolist()), labels, k)

    def pictures(self, table: UserTable) -> list[Path]:
        assert table.image_folder
        return [table.image_folder / name for name in table.column(0)]


MODALITIES = {modality.key: modality for modality in (Columns(), Vectors(), Texts(), Pictures())}


def choose_modality(table: UserTable, options: Options) -> Modality:
    if table.is_of_images:
        if options.kind:
            raise DataError("--kind says what a table holds, and this is a folder of images.")
        return Pictures()
    if options.kind == Vectors.key:
        return Vectors()
    return Columns() if options.text is None else Texts()


def positions_of(table: UserTable, source: Source) -> list[int]:
    """Where the table has the source's columns."""
    return [table.find(name, by_number=False) for name in source.columns]


def profiled(table: UserTable, encoded: Encoded) -> list[ProfiledColumn]:
    """The clustered columns in the user's own units, with all their levels."""
    columns = profiled_columns(*encoded.source.measured(encoded.X), table.names)
    for i, column in enumerate(columns):
        raw = RawColumn(table, table.find(column.name), ReadOptions())
        if (kind := column.kind.in_full(raw, column.values)) is not column.kind:
            values = np.where(column.is_known, kind.encode(raw)[:, 0], np.nan)
            columns[i] = ProfiledColumn(column.name, values, kind)
    return columns


def _features(
    table: UserTable, source: Source, options: Options, set_aside: dict[int, Reason]
) -> Features:
    """The columns that the user has asked for, or else all that can be clustered."""
    orders = {table.find(name): levels for name, levels in options.order}
    if asked := positions_of(table, source):
        return named_features(table, options, asked, asked_kinds(table, options, asked, orders))
    dropped = {table.find(name): Reason.DROPPED for name in options.drop}
    features = choose_features(table, options, dropped | set_aside, True, options.dates, orders)
    return _in_own_order(features)


def _in_own_order(features: Features) -> Features:
    """The columns by their largest values, so that moving one changes no rounding."""
    positions, widths = features.positions, [kind.role.width for kind in features.kinds.values()]
    largest = np.fmax.reduce(features.X)[np.cumsum(widths) - 1]
    order = np.argsort(largest, kind="stable")
    places = np.argsort(np.argsort(order).repeat(widths), kind="stable")
    kinds = {positions[i]: features.kinds[positions[i]] for i in order}
    return replace(features, kinds=kinds, X=features.X.take(places, axis=1))


def _completed(source: Source, table: UserTable, features: Features) -> Source:
    codings = {table.names[i]: features.kinds[i].save() for i in sorted(features.kinds)}
    return source._replace(
        columns=[table.names[position] for position in features.positions],
        codings={name: coding for name, coding in codings.items() if coding},
    )


def _names(table: UserTable, *asked: str) -> list[str]:
    return list(dict.fromkeys(table.names[table.find(name)] for name in asked))


def _encoder(modality: str, options: Options) -> dict[str, str]:
    chosen = {"model": options.encoder, "pretrained": options.weights}
    return choose_encoder(modality, {key: value for key, value in chosen.items() if value})


def _embedded(what: str, encoded: Encoded) -> str:
    return f"Used {what}: {len(encoded.X):,} rows, embedded by {encoded.source.encoder['model']}"


def _without_empty_rows(table: UserTable, X: np.ndarray) -> np.ndarray:
    is_empty = np.isnan(X[:, 0])
    is_empty[is_empty] = np.isnan(X[is_empty]).all(axis=1)
    if is_empty.all():
        raise DataError("No row has a value in the columns that are used.")
    if is_empty.any():
        table.pass_over_empty(is_empty, "values")
    return X[~is_empty] if is_empty.any() else X


def _texts(table: UserTable, position: int) -> list[str]:
    is_empty = np.array([is_blank(cell) for cell in table.column(position).tolist()])
    if is_empty.all():
        raise DataError(f"Column '{table.names[position]}' has no text.")
    if is_empty.any():
        table.pass_over_empty(is_empty, "text")
    return list(map(str, table.column(position).tolist()))


def _image_bytes(folder: Path, name: str) -> bytes:
    try:
        with Image.open(folder / name) as image:
            cause = f"It has {image.width:,} by {image.height:,} pixels"
            size = image.width * image.height * _PIXEL_BYTES
            Allowance((folder / name).stat().st_size).check(size, cause, "Scale it down.")
            image.draft("RGB", (64, 64))  # Decodes a JPEG quickly, and still to its end.
            image.load()
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        raise DataError(f"{name} is not a readable image: {one_line(error)}.") from error
    return (folder / name).read_bytes()
