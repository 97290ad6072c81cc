"""OpenML: a dataset's description, then its Parquet file, or else its ARFF file."""

from contextlib import suppress
from xml.etree import ElementTree

import pandas as pd

from data_prep.download import DownloadError, ErrorReply, downloaded
from data_prep.sources.local import labelled
from ksil.errors import DataError, Unavailable

_TRUTH_VALUES = {"true": 1, "false": 0}


def from_openml(id: int, server: str = "https://www.openml.org/api/v1/xml") -> pd.DataFrame:
    description = _description(f"{server.rstrip('/')}/data/{id}")
    target = description.findtext("{*}default_target_attribute")
    unused = {
        field.text
        for kind in ("row_id_attribute", "ignore_attribute")
        for field in description.iterfind(f"{{*}}{kind}")
    }

    def checked(table: pd.DataFrame) -> pd.DataFrame:
        if target not in table:
            raise DataError(f"dataset {id} has no single column of classes")
        table = labelled(table, target, [name for name in table if name in unused - {target}])
        labels = table.pop("label").astype(str)
        return table.apply(_numbers).assign(label=labels)

    if parquet := description.findtext("{*}parquet_url"):
        # It lies on another host, and not every dataset has been converted.
        with suppress(OSError, ValueError), downloaded(parquet) as path:
            return checked(pd.read_parquet(path))
    return checked(_arff(description))


def _description(url: str) -> ElementTree.Element:
    try:
        with downloaded(url) as path:
            description = ElementTree.parse(path).getroot()
    except ErrorReply as error:
        with suppress(ElementTree.ParseError):
            message = ElementTree.fromstring(error.body).findtext("{*}message")
            if message and error.status == 412:  # Its status for any request that it declines.
                cause = f"OpenML answers '{message}' for {url}"
                raise Unavailable(cause, "Check the dataset's `id`") from error
        raise
    except ElementTree.ParseError as error:
        raise DownloadError(f"{url} gave no XML") from error
    if not description.findtext("{*}url"):
        raise DownloadError(f"{url} gave no description of a dataset")
    return description


def _arff(description: ElementTree.Element) -> pd.DataFrame:
    import arff

    md5 = description.findtext("{*}md5_checksum")
    with downloaded(description.findtext("{*}url", ""), md5 and f"md5:{md5}") as path:
        content = arff.loads(path.read_text("utf-8-sig", errors="replace"))
    return pd.DataFrame(content["data"], columns=[name for name, _ in content["attributes"]])


def _numbers(column: pd.Series) -> pd.Series:
    """Ordinal features arrive as categories of digits, and binary ones as true and false."""
    if not pd.api.types.is_numeric_dtype(column):
        column = column.astype(object).map(lambda cell: _TRUTH_VALUES.get(str(cell).lower(), cell))
    try:
        return column.astype(float)
    except (TypeError, ValueError) as error:
        raise DataError(f"column '{column.name}' is not numeric") from error
