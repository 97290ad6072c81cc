"""From the user's file to a matrix, with an account of what went into it."""

import unicodedata
from argparse import Namespace
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from data_prep.encoders import DEFAULT_ENCODERS, embed
from data_prep.errors import DataError, one_line
from data_prep.tables.features import choose_features, named_features
from data_prep.tables.layout import is_blank
from data_prep.tables.readers import read_table
from data_prep.tables.table import ReadOptions, UserTable, listed
from ksil.command.model import Source
from ksil.command.terminal import working

_LONG_READ_BYTES = 50e6


@dataclass
class Data:
    """`X` has a row for each data row. A table's columns are in the order of `source.columns`."""

    path: Path
    table: UserTable
    source: Source
    X: np.ndarray
    left_out: dict[int, str]
    truth: list[str | None] | None

    def column(self, name: str) -> list[Any]:
        return self.table.column(self.table.find(name)).tolist()

    def account(self) -> list[str]:
        """Which columns were used, and why the others were not."""
        names, source = self.table.names, self.source
        if source.kind == "table":
            used = [name for i, name in enumerate(names) if i not in self.left_out]
            lines = [f"Used {len(used):,} column(s) of {len(self.X):,} rows: {listed(used, 40)}"]
            if gaps := np.count_nonzero(np.isnan(self.X)):
                lines.append(f"{gaps:,} missing value(s) count as their column's mean.")
        else:
            where = f"the texts in '{source.columns[0]}'" if source.kind == "text" else "the images"
            lines = [f"Used {where}: {len(self.X):,} rows, embedded by {source.encoder['model']}"]
        by_reason = defaultdict(list)
        for position, reason in self.left_out.items():
            by_reason[reason].append(names[position])
        return lines + [
            f"Left out ({why}): {listed(columns, 40)}" for why, columns in by_reason.items()
        ]


def load(args: Namespace, saved: Source | None = None) -> Data:
    """With `saved`, the columns and the encoder are that model's."""
    options = ReadOptions(
        args.separator,
        args.decimal,
        args.encoding,
        args.sheet,
        args.header_row,
        tuple(args.missing),
    )
    is_large = args.file.is_file() and args.file.stat().st_size > _LONG_READ_BYTES
    with working("Reading", is_large):
        table = read_table(args.file, options)
    label = None if args.label is None else table.find(args.label)
    set_aside = {} if label is None else {label: "the labels"}
    source = saved or _new_source(args, table)
    if (source.kind == "image") != args.file.is_dir():
        raise DataError(
            "The model was fitted on "
            f"{'a folder of images' if source.kind == 'image' else 'a file, not images'}."
        )

    positions = [table.find(name, by_number=False) for name in source.columns]
    if label in positions:
        raise DataError(f"Column '{args.label}' cannot be both clustered and the label.")
    if source.kind != "table":
        X = _embedded(args.file, table, source, positions[0])
        others = range(len(table.header)) if source.kind == "text" else []
        left_out = {i: "not the text" for i in others if i not in positions} | set_aside
    elif positions:
        features = named_features(table, options, positions)
        X, left_out = features.X, features.left_out | set_aside
    else:
        dropped = {table.find(name): "dropped" for name in args.drop}
        features = choose_features(table, options, dropped | set_aside)
        # In an order that their values decide, so that moving a column changes no rounding.
        order = np.argsort(np.nansum(features.X[:100], axis=0), kind="stable")
        X, left_out = features.X.take(order, axis=1), features.left_out
        names = table.names
        source = source._replace(columns=[names[features.positions[i]] for i in order])
    truth = None if label is None else list(map(_class_name, table.column(label).tolist()))
    return Data(args.file, table, source, X, left_out, truth)


def _class_name(cell: Any) -> str | None:
    # "None" and "NA" may well be classes.
    return (
        None if is_blank(cell) or cell == "?" else unicodedata.normalize("NFC", str(cell)).strip()
    )


def _new_source(args: Namespace, table: UserTable) -> Source:
    kind = "image" if args.file.is_dir() else "table" if args.text is None else "text"
    asked = {"image": ["file"], "text": [args.text], "table": args.use or []}[kind]
    columns = list(dict.fromkeys(table.names[table.find(name)] for name in asked))
    if kind == "image" and (args.text or args.use):
        raise DataError("--text and --use name columns, and a folder of images has none.")
    if (args.encoder and kind == "table") or (args.weights and kind != "image"):
        raise DataError("--encoder is for texts and images, and --weights for images.")
    chosen = {"model": args.encoder, "pretrained": args.weights}
    return Source(
        kind, columns, DEFAULT_ENCODERS.get(kind, {}) | {key: v for key, v in chosen.items() if v}
    )


def _embedded(path: Path, table: UserTable, source: Source, position: int) -> np.ndarray:
    cells = table.column(position).tolist()
    if source.kind == "image":
        return embed("image", [_image_bytes(path, name) for name in cells], source.encoder)
    is_empty = np.array([is_blank(cell) for cell in cells])
    if is_empty.all():
        raise DataError(f"Column '{source.columns[0]}' has no text.")
    if is_empty.any():
        table.passed_over += table.column(position).index[is_empty].tolist()
        table.notes.append(f"{is_empty.sum():,} row(s) have no text, and get no cluster.")
    return embed("text", list(map(str, table.column(position).tolist())), source.encoder)


def _image_bytes(folder: Path, name: str) -> bytes:
    try:
        with Image.open(folder / name) as image:
            image.draft("RGB", (64, 64))  # Decodes a JPEG quickly, and still to its end.
            image.load()
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        raise DataError(f"{name} is not a readable image: {one_line(error)}.") from error
    return (folder / name).read_bytes()
