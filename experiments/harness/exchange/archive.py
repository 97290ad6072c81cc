"""The archive: a zip file of `<protocol>/<experiment>/<file>`, with a note of its format."""

import json
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

from experiments.harness.errors import UsageError
from experiments.harness.store.folder import Store
from ksil.errors import one_line
from ksil.support.cache import atomic_path

FORMAT_VERSION = 1
NAME = "ksil-results.zip"
_NOTE = "archive.json"
_NOT_EXPORTED = (".lock", ".shown")


def experiment_folders(root: Path) -> list[Path]:
    """Those of a results_dir, of one protocol's folder, or the folder itself if it is one."""
    for depth in ("*/*/", "*/", ""):
        files = (root.glob(depth + name) for name in ("runs.csv", "failures.csv"))
        folders = {path.parent for paths in files for path in paths}
        if folders:
            return sorted(folders)
    return []


def export(folders: list[Path], target: Path) -> None:
    with (
        atomic_path(target) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
    ):
        archive.writestr(_NOTE, json.dumps({"format_version": FORMAT_VERSION}))
        for folder in folders:
            store = Store(folder)
            with store.locked(), store.answers.held_still():  # A run may be writing there.
                for path in sorted(folder.iterdir()):
                    if path.is_file() and path.name not in _NOT_EXPORTED:
                        archive.write(path, "/".join(path.parts[-3:]))


@contextmanager
def opened(source: Path, results_dir: Path) -> Iterator[Path]:
    """The source as a folder. An archive is unpacked under `results_dir`, for the block's time."""
    if source.is_dir():
        yield source
        return
    if not source.exists():
        raise UsageError(f"{source} does not exist. Give a results_dir, or an exported archive.")
    results_dir.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".merge-", dir=results_dir) as scratch:
        # A password raises RuntimeError, and an unknown compression NotImplementedError.
        faults = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)
        try:
            with zipfile.ZipFile(source) as archive:
                _unpack(archive, source, Path(scratch))
        except faults as error:
            raise UsageError(f"{source} is no archive of results: {one_line(error)}.") from error
        yield Path(scratch)


def _unpack(archive: zipfile.ZipFile, source: Path, into: Path) -> None:
    note = json.loads(archive.read(_NOTE)) if _NOTE in archive.namelist() else {}
    version = note.get("format_version", FORMAT_VERSION) if isinstance(note, dict) else None
    if version not in range(FORMAT_VERSION + 1):
        raise UsageError(
            f"{source} has format version {version}, and this K-Sil reads up to "
            f"{FORMAT_VERSION}. Upgrade it."
        )
    members = [member for member in archive.infolist() if not member.is_dir()]
    for member in members:
        path = PureWindowsPath(member.filename)  # It knows both separators, and drives.
        if path.anchor or any(":" in part or not part.strip(". ") for part in path.parts):
            raise UsageError(f"{source} is refused: {member.filename!r} leads out of its folder.")
    if (size := sum(member.file_size for member in members)) > shutil.disk_usage(into).free:
        raise UsageError(f"{source} unpacks to {size / 1e6:,.0f} MB, for which there is no room.")
    for member in members:
        parts = PureWindowsPath(member.filename).parts
        # Someone's own zip of a results_dir has folders above these three.
        if len(parts) >= 3 and parts[-3] != "jobs" and parts[0] != "__MACOSX":
            target = into.joinpath(*parts[-3:])
            target.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(member) as packed, target.open("xb") as file:
                shutil.copyfileobj(packed, file)
