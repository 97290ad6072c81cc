"""A table in a zip, as the UCI repository serves them."""

import tempfile
import zipfile

import pandas as pd

from data_prep.download import downloaded
from data_prep.sources.local import from_file


def from_uci(
    url: str,
    member: str,
    label: int | str,
    drop: list[str] | None = None,
    checksum: str | None = None,
) -> pd.DataFrame:
    """One member of a zip. `label` is a name, or a position from 0."""
    with (
        downloaded(url, checksum) as path,
        zipfile.ZipFile(path) as archive,
        tempfile.TemporaryDirectory() as folder,
    ):
        return from_file(archive.extract(member, folder), label, drop)
