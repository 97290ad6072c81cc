"""The command line's grammar."""

import argparse
import re
from pathlib import Path

from ksil import __version__

REPRESENTATION_CHOICES = ("auto", "as-is", "pca", "umap")


def _whole(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**32:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 0 up")
    return int(text)


def _k(text: str) -> int | range:
    if text == "auto":
        return range(2, 11)
    if text.isdecimal() and int(text) >= 1:
        return int(text)
    if (match := re.fullmatch(r"(\d+)-(\d+)", text)) and 2 <= int(match[1]) <= int(
        match[2]
    ) <= 1000:
        return range(int(match[1]), int(match[2]) + 1)
    raise argparse.ArgumentTypeError(
        f"'{text}' is not a count (3), a range to search (2-20) or auto"
    )


def _separator(text: str) -> str:
    separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise argparse.ArgumentTypeError(f"'{text}' is not one character, tab or space")
    return separator


def _add_file_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        help="CSV, TSV, Excel, Parquet, ARFF, JSON Lines, .npy, or a folder of images",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        help=".csv, .tsv, .xlsx, .parquet or .jsonl (default: NAME_clustered, here)",
    )
    parser.add_argument(
        "--label", metavar="COLUMN", help="true classes: scored against, not clustered"
    )
    reading = parser.add_argument_group("reading the file (detected unless given)")
    reading.add_argument("--separator", type=_separator, metavar="CHARACTER")
    reading.add_argument("--decimal", choices=[".", ","], metavar="MARK", help=". or ,")
    reading.add_argument("--encoding")
    reading.add_argument("--sheet", help="default: the largest")
    reading.add_argument("--header-row", type=_whole, metavar="N", help="0 if there is no header")
    reading.add_argument(
        "--missing",
        action="append",
        default=[],
        metavar="TEXT",
        help="another spelling of a missing value",
    )


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="ksil", description="Cluster a table, texts or images with K-Sil."
    )
    top.add_argument("--version", action="version", version=f"ksil {__version__}")
    commands = top.add_subparsers(dest="command", required=True)

    cluster = commands.add_parser("cluster", help="find clusters, and add them to the rows")
    _add_file_arguments(cluster)
    cluster.add_argument(
        "-k",
        type=_k,
        default="auto",
        help="a count, a range to search (2-20), or auto: 2-10 (default)",
    )
    kind = cluster.add_mutually_exclusive_group()
    kind.add_argument("--text", metavar="COLUMN", help="cluster these texts")
    kind.add_argument(
        "--use", action="append", metavar="COLUMN", help="cluster only this column; may be repeated"
    )
    cluster.add_argument(
        "--drop",
        action="append",
        default=[],
        metavar="COLUMN",
        help="leave this column out; may be repeated",
    )
    cluster.add_argument(
        "--report", type=Path, metavar="PAGE.html", help="write a page that describes the clusters"
    )
    cluster.add_argument(
        "--save", type=Path, metavar="MODEL", help="save the model for `ksil predict`"
    )
    cluster.add_argument("--representation", choices=REPRESENTATION_CHOICES, default="auto")
    cluster.add_argument(
        "--encoder",
        metavar="NAME",
        help="a sentence-transformers model, or an open_clip architecture",
    )
    cluster.add_argument(
        "--weights", metavar="TAG", help="open_clip's weights: a tag, a file, or random"
    )
    cluster.add_argument("--seed", type=_whole, default=0)

    predict = commands.add_parser("predict", help="give new rows the clusters of a saved model")
    predict.add_argument("model", type=Path)
    _add_file_arguments(predict)
    return top
