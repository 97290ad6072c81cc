"""The command line's grammar."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ksil import _version
from ksil.auto.settings import REPRESENTATION_CHOICES, parse_k, parse_whole
from ksil.errors import DataError
from ksil.recipe.options import (
    KINDS_OF_DATA,
    parse_min_size,
    parse_name,
    parse_order,
    parse_separator,
    parse_weight,
)


def _typed(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            return parse(text)
        except DataError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return convert


def _parse_merge(text: str) -> tuple[str, list[int]]:
    return "merge", [parse_whole(number.strip()) for number in text.split(",")]


def _parse_split(text: str) -> tuple[str, list[int]]:
    return "split", [parse_whole(number.strip()) for number in text.split("=", 1)]


def _add_steering_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("steering the clusters").add_argument
    add("--describe", action="append", metavar="COLUMN", help="show this, but do not cluster it")
    add("--min-size", type=_typed(parse_min_size), metavar="SIZE", help="a share, or a count")
    add(
        "--column-weight",
        "--column-weights",
        dest="column_weights",
        action="append",
        type=_typed(parse_weight),
        metavar="COLUMN=2",
        help="as if the column stood there so many times; may be repeated",
    )
    add("--like", type=Path, metavar="MODEL", help="keep this model's numbers and names")
    edit: dict[str, Any] = {"dest": "edits", "action": "append"}
    add("--merge", type=_typed(_parse_merge), metavar="1,3", help="make one of these", **edit)
    add(
        "--split",
        type=_typed(_parse_split),
        metavar="N[=PARTS]",
        help="cut cluster N; merges and splits are done in the order given",
        **edit,
    )


def _add_file_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        type=Path,
        help="CSV, TSV, Excel, Parquet, ARFF, JSON, .npy, a folder, or - for a pipe",
    )
    formats = (
        ".csv, .tsv, .xlsx, .parquet, .jsonl, or - for CSV to a pipe "
        "(default: NAME_clustered, here)"
    )
    add("-o", "--output", type=Path, help=formats)
    add("--label", metavar="COLUMN", help="true classes: scored against, not clustered")
    naming = {
        "dest": "names",
        "metavar": "N=NAME",
        "help": "your name for cluster N; may be repeated",
    }
    add("--name", action="append", type=_typed(parse_name), **naming)  # type: ignore[arg-type]
    add = parser.add_argument_group("handing over").add_argument
    add("--json", action="store_true", help="print the summary as JSON")
    add("--memberships", action="store_true", help="add how far a row belongs to each cluster")
    add("--rules", action="store_true", help="print a rule for each cluster")
    add("--sql", type=Path, metavar="QUERY.sql", help="write those rules as a query")
    add("--sql-table", metavar="NAME", help="the table that it reads (default: the file's name)")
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
    add("--plot", type=Path, metavar="MAP.png", help="draw the clusters: .png, .pdf or .svg")
    add("--save", type=Path, metavar="MODEL", help="save the model for `ksil predict`")
    add("--representation", choices=REPRESENTATION_CHOICES, default="auto")
    models = "sentence-transformers for texts; transformers, timm or open_clip for images"
    add("--encoder", metavar="NAME", help=f"a model's name or folder: {models}")
    add("--weights", metavar="TAG", help="open_clip's weights: a tag, a file, or random")
    add("--seed", type=_typed(parse_whole), default=0)
    _add_steering_arguments(cluster)

    predict = commands.add_parser("predict", help="give new rows the clusters of a saved model")
    predict.add_argument("model", type=Path)
    _add_file_arguments(predict)
    return top
