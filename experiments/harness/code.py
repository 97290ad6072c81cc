"""Fingerprints of the code that decides a result, read from its source without running it.

A fingerprint maps each local module to a hash, and each installed package to its version.
"""

import importlib.metadata
import importlib.util
import sys
from collections.abc import Iterable
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from experiments.harness.source import Import, Source, analyse
from ksil.support.aliases import MOVED

Fingerprint = dict[str, str]
_OURS = ("ksil", "baselines", "data_prep", "experiments")  # Their version number says too little.
# What these hand to a hook is in a trial's identity already: its settings and its data.
_PLUMBING = ("experiments.harness", "data_prep.prepare", "ksil.support.aliases")
_contents: dict[Path, bytes] = {}
_edited: list[Path] = []


def refresh() -> None:
    """Fingerprints are remembered until this is called."""
    for file, content in list(_contents.items()):
        if not file.is_file() or file.read_bytes() != content:
            _edited.append(file)
    _contents.clear()
    for remembered in (of_object, _source, _roots):
        remembered.cache_clear()


def generation(command: str) -> str:
    """Workers serve one command, and only until a file that they may have imported is edited."""
    return f"{command} {len(_edited)}"


@cache
def of_object(path: str, folder: str | None = None) -> Fingerprint:
    """For a class or function: its module, and all that this imports, however indirectly."""
    module, _, name = path.rpartition(".")
    walk = _Walk(folder)
    if folder and module:
        walk.descend("", [Path(folder)], Import(module, (name,)))
    walk.follow(Import(module, (name,)))
    return walk.found


def of_names(
    module: str, names: Iterable[str], folder: str | None = None, deep: bool = True
) -> Fingerprint:
    """For these names of a module alone, with what they use of it. `deep` adds their imports."""
    walk, top = _Walk(folder), module.partition(".")[0]
    roots = [Path(folder)] if folder else []
    file = _file_of(module, roots) or _file_of(module, _roots(top))
    if file is None or _is_installed(top, file):
        return of_object(f"{module}.", folder)
    source = _source(file, tuple(names))
    if source.hash:
        walk.found[module] = source.hash
    for wanted in source.imports if deep else ():
        walk.follow(wanted, module, file)
    return walk.found


class _Walk:
    def __init__(self, folder: str | None) -> None:
        self.found: Fingerprint = {}
        self._seen: set[Path | Import] = set()
        self._folder = [Path(folder)] if folder else []

    def follow(self, wanted: Import, importer: str = "", file: Path | None = None) -> None:
        if wanted.level and file:
            depth = wanted.level - (file.name == "__init__.py")
            package = ".".join(importer.split(".")[: -depth or None])
            self.descend(package, [file.parents[wanted.level - 1]], wanted)
            return
        if wanted in self._seen:
            return
        self._seen.add(wanted)
        for old, new in MOVED.items():
            if f"{wanted.module}.".startswith(f"{old}."):
                self.follow(wanted._replace(module=new + wanted.module.removeprefix(old)))
            elif (split := old.rpartition("."))[0] == wanted.module and split[2] in wanted.names:
                self.follow(Import(new))
        top = wanted.module.partition(".")[0]
        if not top or top in sys.stdlib_module_names or wanted.module.startswith(_PLUMBING):
            return
        roots = _roots(top) or self._folder
        if roots and _is_installed(top, roots[0]):
            self.found |= _versions(top)
        else:
            self.descend("", roots, wanted)

    def descend(self, package: str, folders: list[Path], wanted: Import) -> None:
        """Take in each package on the way to a module, the module, and what is wanted of it."""
        source = None
        for part in filter(None, wanted.module.split(".")):
            package = f"{package}.{part}".lstrip(".")
            source = self._take(package, _file_of(part, folders))
            folders = [folder / part for folder in folders]
        if not wanted.module:
            source = self._take(package, _file_of("__init__", folders))
        folders = [folder for folder in folders if folder.is_dir()]
        for name in wanted.names if folders else ():
            self._take(f"{package}.{name}".lstrip("."), _file_of(name, folders))
            if source and name in source.lazy:
                self.follow(source.lazy[name], package, folders[0] / "__init__.py")

    def _take(self, module: str, file: Path | None) -> Source | None:
        if file is None:
            return None
        source = _source(file)
        if file not in self._seen:
            self._seen.add(file)
            self.found[module] = self.found.get(module, "") + source.hash
            for wanted in source.imports:
                self.follow(wanted, module, file)
            for other in sorted(file.parent.rglob("*.py")) if source.is_dynamic else ():
                parts = other.relative_to(file.parent).with_suffix("").parts
                if all(part.isidentifier() for part in parts) and "site-packages" not in parts:
                    self._take(".".join(parts), other)
        return source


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
def _source(file: Path, names: tuple[str, ...] | None = None) -> Source:
    return analyse(_contents.setdefault(file, file.read_bytes()), names)
