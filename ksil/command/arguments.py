"""The command line's grammar."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ksil import _version
from ksil.auto.settings import REPRESENTATION_CHOICES, parse_k, parse_whole
from ksil.errors import DataError
from ksil.recipe.options import KINDS_OF_DATA, parse_name, parse_order, parse_separator


def _typed(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            return parse(text)
        except DataError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return convert


def _add_file_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="CSV, TSV, Excel, Parquet, ARFF, JSON, .npy, or a folder")
    formats = ".csv, .tsv, .xlsx, .parquet or .jsonl (default: NAME_clustered, here)"
    add("-o", "--output", type=Path, help=formats)
    add("--label", metavar="COLUMN", help="true classes: scored against, not clustered")
    naming = {
        "dest": "names",
        "metavar": "N=NAME",
        "help": "your name for cluster N; may be repeated",
    }
    add("--name", action="append", type=_typed(parse_name), **naming)  # type: ignore[arg-type]
    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    add("--separator", type=_typed(parse_separator), metavar="CHARACTER")
    add("--decimal", choices=[".", ","], metavar="MARK", help=". or ,")
    add("--encoding")
    add("--sheet", help="default: the largest that is not hidden")
    add("--header-row", type=_typed(parse_whole), metavar="N", help="0 if there is no header")
    add(
        "--skip-row",
        dest="skip_rows",
        action="append",
        type=_typed(parse_whole),
        metavar="N",
        help="a row that is not data; may be repeated",
    )
    add("--missing", action="append", metavar="TEXT", help="another spelling of a missing value")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        "ksil", description="Cluster a table, texts or images with K-Sil."
    )
    top.add_argument("--version", action="version", version=f"ksil {_version.NUMBER}")
    commands = top.add_subparsers(dest="command", required=True)

    cluster = commands.add_parser("cluster", help="find clusters, and add them to the rows")
    _add_file_arguments(cluster)
    add = cluster.add_argument
    add("-k", type=_typed(parse_k), default="auto", help="a count, a range (2-20), or auto")
    add("--kind", choices=KINDS_OF_DATA, help="embedding: rows are vectors, named from --text")
    add("--text", metavar="COLUMN", help="cluster these texts")
    add("--use", action="append", metavar="COLUMN", help="cluster only this; may be repeated")
    add("--drop", action="append", metavar="COLUMN", help="leave this out; may be repeated")
    add(
        "--order",
        action="append",
        type=_typed(parse_order),
        metavar="COLUMN=low,mid,high",
        help="a column's levels from the lowest up; may be repeated",
    )
    add(
        "--not-missing", action="append", metavar="TEXT", help="a level, such as NA, that is no gap"
    )
    add("--dates", action="store_true", help="cluster on dates and times too")
    add("--report", type=Path, metavar="PAGE.html", help="write a page about the clusters")
    add("--save", type=Path, metavar="MODEL", help="save the model for `ksil predict`")
    add("--representation", choices=REPRESENTATION_CHOICES, default="auto")
    models = "sentence-transformers for texts; transformers, timm or open_clip for images"
    add("--encoder", metavar="NAME", help=f"a model's name or folder: {models}")
    add("--weights", metavar="TAG", help="open_clip's weights: a tag, a file, or random")
    add("--seed", type=_typed(parse_whole), default=0)

    predict = commands.add_parser("predict", help="give new rows the clusters of a saved model")
    predict.add_argument("model", type=Path)
    _add_file_arguments(predict)
    return top
