"""From the user's file or DataFrame to a matrix, with an account of what went into it."""

import os
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from PIL import Image

from ksil.columns.codings import Coding, width_of
from ksil.columns.selection import Features, Reason, choose_features, find_codings, named_features
from ksil.errors import DataError, one_line
from ksil.preprocessing.encoders import choose_encoder, embed
from ksil.recipe.options import Options
from ksil.support.terminal import working
from ksil.tables.layout import is_blank
from ksil.tables.limits import Allowance
from ksil.tables.readers import as_frame, read_table, table_of
from ksil.tables.table import ReadOptions, UserTable, listed

_LONG_READ_BYTES = 50e6
_PIXEL_BYTES = 4
_CODED = {
    "category": "categories",
    "flag": "yes or no",
    "list": "lists of numbers",
    "date": "dates",
}


class Source(NamedTuple):
    """What a model reads: a table's columns, a column of texts, or images."""

    kind: str
    columns: list[str]
    encoder: dict[str, Any]
    # For the columns that are not plain numbers. None in a model of format 1, which has no such
    # columns, and gives a cluster even to a row with no values.
    codings: dict[str, Coding] | None = None

    def coding(self, name: str) -> Coding:
        return (self.codings or {}).get(name, {})

    @property
    def spans(self) -> dict[str, slice]:
        """Where each of a table's columns lies in X."""
        ends = list(accumulate((width_of(self.coding(name)) for name in self.columns), initial=0))
        return dict(zip(self.columns, map(slice, ends, ends[1:]), strict=True))

    @property
    def owners(self) -> list[str]:
        """For each column of X, the table's."""
        return [name for name in self.columns for _ in range(width_of(self.coding(name)))]

    @property
    def width(self) -> int:
        return sum(width_of(self.coding(name)) for name in self.columns)


@dataclass
class Data:
    """`X` has a row for each data row. A table's columns are in the order of `source.columns`."""

    path: Path | None
    table: UserTable
    source: Source
    X: np.ndarray
    left_out: dict[int, Reason]
    truth: list[str | None] | None
    frame: pd.DataFrame | None = None  # As it was given, where there is no path.
    empty_rows: tuple[int, ...] = ()  # The numbers of those passed over for having no values.

    @cached_property
    def row_numbers(self) -> pd.Index:
        return self.table.cells.index[self.table.is_data]

    def column(self, name: str) -> list[Any]:
        return self.table.column(self.table.find(name)).tolist()

    def for_every_row(self, values: np.ndarray, gap: float) -> np.ndarray:
        """The data rows' values, with `gap` for the rows between them, such as totals."""
        spread = np.full(len(self.table.cells), gap, values.dtype)
        spread[self.table.is_data] = values
        return spread

    def account(self) -> list[str]:
        """Which columns were used, and why the others were not."""
        names, source = self.table.names, self.source
        if source.kind == "table":
            used = [name for i, name in enumerate(names) if i not in self.left_out]
            lines = [f"Used {len(used):,} column(s) of {len(self.X):,} rows: {listed(used, 40)}"]
            for kind, words in _CODED.items():
                if coded := [name for name in used if source.coding(name).get("kind") == kind]:
                    lines.append(f"Read as {words}: {listed(coded, 40)}")
            if gaps := np.count_nonzero(np.isnan(self.X)):
                lines.append(f"{gaps:,} missing value(s) count as their column's mean.")
        else:
            where = f"the texts in '{source.columns[0]}'" if source.kind == "text" else "the images"
            lines = [f"Used {where}: {len(self.X):,} rows, embedded by {source.encoder['model']}"]
        by_reason = defaultdict(list)
        for position, reason in self.left_out.items():
            by_reason[reason].append(names[position])
        return lines + [
            f"Left out ({why}): {listed(columns, 40)}"
            + ". --dates uses them." * (why is Reason.DATES)
            for why, columns in by_reason.items()
        ]


def read(data: Any, options: Options, saved: Source | None = None) -> Data:
    """With `saved`, the columns and the encoder are that model's."""
    reading = ReadOptions(*(getattr(options, field.name) for field in fields(ReadOptions)))
    path = frame = None
    if isinstance(data, str | os.PathLike):
        path = Path(data).expanduser()
        with working("Reading", path.is_file() and path.stat().st_size > _LONG_READ_BYTES):
            table = read_table(path, reading)
    else:
        table = table_of(frame := as_frame(data))
    is_images = table.is_of_images
    label = None if options.label is None else table.find(options.label)
    set_aside = {} if label is None else {label: Reason.LABELS}
    source = saved or _new_source(options, table, is_images)
    if (source.kind == "image") != is_images:
        fitted_on = "a table, not images" if is_images else "a folder of images"
        raise DataError(f"The model was fitted on {fitted_on}.")

    positions = [table.find(name, by_number=False) for name in source.columns]
    if label in positions:
        raise DataError(f"Column '{options.label}' cannot be both clustered and the label.")
    n_passed_over = len(table.passed_over)
    if path and is_images:
        files = [_image_bytes(path, name) for name in table.column(positions[0])]
        X, left_out = embed("image", files, source.encoder), set_aside
    elif source.kind == "text":
        X = embed("text", _texts(table, positions[0]), source.encoder)
        others = (i for i in range(len(table.header)) if i not in positions)
        left_out = dict.fromkeys(others, Reason.NOT_THE_TEXT) | set_aside
    else:
        features = _features(table, options, reading, positions, saved, set_aside)
        source = saved or source._replace(
            columns=[table.names[i] for i in features.positions],
            codings={table.names[i]: coding for i, coding in sorted(features.codings.items())},
        )
        X = features.X if source.codings is None else _without_empty_rows(table, features.X)
        left_out = features.left_out | set_aside
    truth = None
    if label is not None:
        truth = [_class_name(cell, options.missing) for cell in table.column(label).tolist()]
    empty_rows = tuple(table.passed_over[n_passed_over:])
    return Data(path, table, source, X, left_out, truth, frame, empty_rows)


def _features(
    table: UserTable,
    options: Options,
    reading: ReadOptions,
    positions: list[int],
    saved: Source | None,
    set_aside: dict[int, Reason],
) -> Features:
    if saved:
        coded = {table.find(name, False): saved.coding(name) for name in saved.codings or ()}
        return named_features(table, reading, positions, coded)
    if positions:
        return named_features(table, reading, positions, find_codings(table, reading, positions))
    dropped = {table.find(name): Reason.DROPPED for name in options.drop}
    return choose_features(table, reading, dropped | set_aside, mixed=True, dates=options.dates)


def _without_empty_rows(table: UserTable, X: np.ndarray) -> np.ndarray:
    is_empty = np.isnan(X[:, 0])
    is_empty[is_empty] = np.isnan(X[is_empty]).all(axis=1)
    if is_empty.all():
        raise DataError("No row has a value in the columns that are used.")
    if is_empty.any():
        table.pass_over_empty(is_empty, "values")
    return X[~is_empty] if is_empty.any() else X


def _class_name(cell: Any, missing: tuple[str, ...]) -> str | None:
    is_unknown = is_blank(cell) or str(cell).strip() in ("?", *missing)  # "NA" may well be a class.
    return None if is_unknown else unicodedata.normalize("NFC", str(cell)).strip()


def _new_source(options: Options, table: UserTable, is_images: bool) -> Source:
    kind = "image" if is_images else "table" if options.text is None else "text"
    if is_images and (options.text or options.use):
        raise DataError("--text and --use name columns, and a folder of images has none.")
    if (options.encoder and kind == "table") or (options.weights and not is_images):
        raise DataError("--encoder is for texts and images, and --weights for images.")
    asked = {"image": ("file",), "text": (str(options.text),), "table": options.use}[kind]
    columns = list(dict.fromkeys(table.names[table.find(name)] for name in asked))
    chosen = {"model": options.encoder, "pretrained": options.weights}
    given = {key: value for key, value in chosen.items() if value}
    return Source(kind, columns, {} if kind == "table" else choose_encoder(kind, given))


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
