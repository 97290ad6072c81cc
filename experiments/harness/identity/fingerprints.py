"""Fingerprints of the code that decides a result, read from its source without running it.

A fingerprint maps each local module to a hash, and each installed package to its version.
"""

import importlib.metadata
import importlib.util
import re
import sys
from collections.abc import Iterable
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from experiments.harness.identity.outlines import Import, Outline, analyse
from ksil.support.cache import digest

Fingerprint = dict[str, str]
_OURS = ("ksil", "baselines", "data_prep", "experiments")  # Their version number says too little.
# What these hand to a hook is in a trial's identity already: its settings and its data.
_PLUMBING = (
    "experiments.harness",
    "data_prep.dataset",
    "data_prep.prepare",
    "data_prep.raw_tables",
    "ksil.support.terminal",  # It only prints.
)
_ROOT = Path(__file__).parents[3]
_contents: dict[Path, bytes] = {}
_edited: list[Path] = []


def refresh() -> None:
    """Forget the fingerprints, which are remembered until this is called."""
    for file, content in list(_contents.items()):
        if not file.is_file() or file.read_bytes() != content:
            _edited.append(file)
    _contents.clear()
    for remembered in (of_object, _outline, _roots):
        remembered.cache_clear()


def generation(command: str) -> str:
    """A key for workers, which serve one command until a file that they may hold is edited."""
    return f"{command} {len(_edited)}"


@cache
def of_object(path: str, folder: str | None = None) -> Fingerprint:
    """The fingerprint of a class or function: its module, and all that this imports in turn."""
    module, _, name = path.rpartition(".")
    walk = _Walk(folder)
    if folder and module:
        walk.descend("", [Path(folder)], Import(module, (name,)))
    walk.follow(Import(module, (name,)))
    return walk.found


def of_names(
    module: str, names: Iterable[str], folder: str | None = None, deep: bool = True
) -> Fingerprint:
    """The fingerprint of some names of a module, and what they use of it. `deep` adds imports."""
    top = module.partition(".")[0]
    roots = [Path(folder)] if folder else []
    file = _file_of(module, roots) or _file_of(module, _roots(top))
    if file is None or _is_installed(top, file):
        return of_object(f"{module}.", folder)
    walk = _Walk(folder)
    outline = _outline(file, tuple(names))
    if outline.hash:
        walk.found[module] = outline.hash
    if deep:
        walk.follow_imports(outline, module, file)
    return walk.found


def code_version(estimator: str, folder: str | None = None) -> str:
    """A hash that changes when the estimator's code does."""
    return digest(of_object(estimator, folder))


def sources_in(fingerprint: Fingerprint) -> Fingerprint:
    """Its hashes of source files, without the versions of installed packages."""
    return {name: v for name, v in fingerprint.items() if re.fullmatch(r"([0-9a-f]{16})*", v)}


class _Walk:
    """Follows imports from file to file, and collects the fingerprint of all that it meets."""

    def __init__(self, folder: str | None) -> None:
        self.found: Fingerprint = {}
        self._seen: set[Path | Import] = set()
        self._folder = [Path(folder)] if folder else []

    def follow_imports(self, outline: Outline, module: str, file: Path) -> None:
        for wanted in outline.imports:
            self.follow(wanted, module, file)

    def follow(self, wanted: Import, importer: str = "", file: Path | None = None) -> None:
        if wanted.level and file:
            depth = wanted.level - 1 if file.name == "__init__.py" else wanted.level
            package = ".".join(importer.split(".")[: -depth or None])
            self.descend(package, [file.parents[wanted.level - 1]], wanted)
            return
        if wanted in self._seen:
            return
        self._seen.add(wanted)
        top = wanted.module.partition(".")[0]
        if not top or top in sys.stdlib_module_names or _is_plumbing(wanted.module):
            return
        roots = _roots(top) or self._folder
        if roots and _is_installed(top, roots[0]):
            self.found |= _versions(top)
        else:
            self.descend("", roots, wanted)

    def descend(self, package: str, folders: list[Path], wanted: Import) -> None:
        """Take in each package on the way to a module, the module, and what is wanted of it."""
        outline = None
        for part in filter(None, wanted.module.split(".")):
            package = f"{package}.{part}".lstrip(".")
            outline = self._take(package, _file_of(part, folders))
            folders = [folder / part for folder in folders]
        if not wanted.module:
            outline = self._take(package, _file_of("__init__", folders))
        folders = [folder for folder in folders if folder.is_dir()]
        if not folders:
            return
        lazy = outline.lazy if outline else {}
        names = tuple(lazy) if "*" in wanted.names else wanted.names
        for name in names:
            self._take(f"{package}.{name}".lstrip("."), _file_of(name, folders))
            if name in lazy:
                self.follow(lazy[name], package, folders[0] / "__init__.py")

    def _take(self, module: str, file: Path | None) -> Outline | None:
        if file is None or (_is_plumbing(module) and _is_ours(file)):
            return None
        outline = _outline(file)
        if file not in self._seen:
            self._seen.add(file)
            self.found[module] = self.found.get(module, "") + outline.hash
            self.follow_imports(outline, module, file)
            if outline.is_dynamic:
                self._take_all_under(file.parent)
        return outline

    def _take_all_under(self, folder: Path) -> None:
        for file in sorted(folder.rglob("*.py")):
            parts = file.relative_to(folder).with_suffix("").parts
            if all(part.isidentifier() for part in parts) and "site-packages" not in parts:
                self._take(".".join(parts), file)


def _is_plumbing(module: str) -> bool:
    return any(f"{module}.".startswith(f"{name}.") for name in _PLUMBING)


def _is_ours(file: Path) -> bool:
    return file.is_relative_to(_ROOT) and file.relative_to(_ROOT).parts[0] in _OURS


@cache
def _roots(top: str) -> list[Path]:
    """The folders in which Python finds this top-level name."""
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        spec = None
    places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
    extended = [Path(entry or ".") for entry in sys.path] if top in _OURS[1:] else []
    return [Path(place).parent for place in places] + extended


def _file_of(module: str, folders: list[Path]) -> Path | None:
    endings = ("/__init__.py", ".py", *EXTENSION_SUFFIXES)
    places = (
        Path(f"{folder / module.replace('.', '/')}{end}") for folder in folders for end in endings
    )
    return next((place for place in places if place.is_file()), None)


def _is_installed(top: str, place: Path) -> bool:
    return top not in _OURS and bool({"site-packages", "dist-packages"} & set(place.parts))


@cache
def _versions(top: str) -> Fingerprint:
    try:
        name = {"sklearn": "scikit-learn", "PIL": "pillow", "umap": "umap-learn"}.get(top, top)
        return {name: importlib.metadata.version(name)}
    except importlib.metadata.PackageNotFoundError:
        return {name: importlib.metadata.version(name) for name in _owners().get(top, [])}


_owners = cache(importlib.metadata.packages_distributions)  # It takes a second.


@cache
def _outline(file: Path, names: tuple[str, ...] | None = None) -> Outline:
    return analyse(_contents.setdefault(file, file.read_bytes()), names)
