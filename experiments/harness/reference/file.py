"""The file of shipped scores: compressed JSON, with a section for each experiment."""

import lzma
from pathlib import Path

import msgspec

from experiments.harness.errors import UsageError
from experiments.harness.identity.sketches import Sketch
from ksil.support.cache import atomic_path

FORMAT_VERSION = 1
PATH = Path(__file__).with_name("scores.json.xz")


class Entry(msgspec.Struct, array_like=True):
    """One trial."""

    code: str  # See `keys.CodeKeys`.
    versions: str  # Of the packages that made it, in words.
    cells: list[str]  # Its row of runs.csv, under the section's `columns`.
    cause: str  # Of its failure, if it failed.


class Section(msgspec.Struct):
    columns: list[str] = []
    methods: list[str] = []
    metrics: dict[str, str] = {}  # See `keys.metric_key`.
    defaults: dict[str, str] = {}  # As in the manifest.
    sketches: dict[str, Sketch] = {}  # By `dataset_key`.
    entries: dict[str, Entry] = {}  # By `keys.slot`.


class _File(msgspec.Struct):
    format_version: int
    experiments: dict[str, msgspec.Raw]  # Only the section that is needed is decoded.


def read_section(experiment: str) -> Section:
    """An experiment's section, which is empty if none is shipped."""
    if not PATH.exists():
        return Section()
    cure = "Install K-Sil again, or pass reuse=false"
    try:
        file = msgspec.json.decode(lzma.decompress(PATH.read_bytes()), type=_File)
        if file.format_version > FORMAT_VERSION:
            raise UsageError(
                f"{PATH} has format version {file.format_version}, and this K-Sil reads up to "
                f"{FORMAT_VERSION}. {cure}."
            )
        return msgspec.json.decode(file.experiments.get(experiment, b"{}"), type=Section)
    except (lzma.LZMAError, msgspec.MsgspecError) as error:
        raise UsageError(f"{PATH} is damaged. {cure}.") from error


def write_sections(sections: dict[str, Section]) -> None:
    content = msgspec.json.encode({"format_version": FORMAT_VERSION, "experiments": sections})
    with atomic_path(PATH) as scratch:
        scratch.write_bytes(lzma.compress(content))
