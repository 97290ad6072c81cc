"""Fingerprints of the code that decides a result, read from its source without running it.

A fingerprint maps each local module to a hash, and each installed package to its version.
Comments, docstrings and layout do not count.
"""

import ast
import hashlib
import importlib.metadata
import importlib.util
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import NamedTuple

from ksil.aliases import MOVED

Fingerprint = dict[str, str]
_OURS = ("ksil", "baselines", "data_prep", "experiments")  # Their version number says too little.
# What these hand to a hook is in a trial's identity already: its settings and its data.
_PLUMBING = ("experiments.harness", "data_prep.prepare", "ksil.aliases")
_DEFINITIONS = ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef


class _Import(NamedTuple):
    module: str
    names: tuple[str, ...] = ()  # What is taken from it: attributes, or submodules.
    level: int = 0


class _Source(NamedTuple):
    hash: str
    tree: ast.Module
    imports: list[_Import]
    lazy: dict[str, _Import]  # The names that a package's `__getattr__` imports on demand.
    is_dynamic: bool  # Whether it imports modules whose names it computes.


_read: dict[Path, tuple[bytes, _Source]] = {}
_edited: list[Path] = []


def edits_seen() -> int:
    """How often a file has changed under this process, whose workers may hold the old code."""
    return len(_edited)


def of_object(path: str, folder: str | None = None) -> Fingerprint:
    """For a class or function: its module, and all that this imports, however indirectly."""
    module, _, name = path.rpartition(".")
    walk = _Walk(folder)
    if folder and module:
        walk.descend("", [Path(folder)], _Import(module, (name,)))
    walk.follow(_Import(module, (name,)))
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
    statements = _closure(_source(file).tree.body, set(names))
    if statements:
        walk.found[module] = _hash("".join(map(ast.dump, statements)).encode())
    for wanted in _imports(statements) if deep else ():
        walk.follow(wanted, module, file)
    return walk.found


class _Walk:
    def __init__(self, folder: str | None) -> None:
        self.found: Fingerprint = {}
        self._seen: set[Path] = set()
        self._folder = [Path(folder)] if folder else []

    def follow(self, wanted: _Import, importer: str = "", file: Path | None = None) -> None:
        if wanted.level and file:
            depth = wanted.level - (file.name == "__init__.py")
            package = ".".join(importer.split(".")[: -depth or None])
            self.descend(package, [file.parents[wanted.level - 1]], wanted)
            return
        for old, new in MOVED.items():
            if f"{wanted.module}.".startswith(f"{old}."):
                self.follow(wanted._replace(module=new + wanted.module.removeprefix(old)))
            elif (split := old.rpartition("."))[0] == wanted.module and split[2] in wanted.names:
                self.follow(_Import(new))
        top = wanted.module.partition(".")[0]
        if not top or top in sys.stdlib_module_names or wanted.module.startswith(_PLUMBING):
            return
        roots = _roots(top) or self._folder
        if roots and _is_installed(top, roots[0]):
            self.found |= _versions(top)
        else:
            self.descend("", roots, wanted)

    def descend(self, package: str, folders: list[Path], wanted: _Import) -> None:
        """Take in each package on the way to a module, the module, and what is wanted of it."""
        source = None
        for part in filter(None, wanted.module.split(".")):
            package = f"{package}.{part}".lstrip(".")
            source = self._take(package, _file_of(part, folders))
            folders = [folder / part for folder in folders]
        if not wanted.module:
            source = self._take(package, _file_of("__init__", folders))
        for name in wanted.names:
            self._take(f"{package}.{name}".lstrip("."), _file_of(name, folders))
            if source and name in source.lazy:
                self.follow(source.lazy[name], package, folders[0] / "__init__.py")

    def _take(self, module: str, file: Path | None) -> _Source | None:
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


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def _source(file: Path) -> _Source:
    content = file.read_bytes()
    if file in _read and _read[file][0] != content:
        del _read[file]
        _edited.append(file)
    if file not in _read:
        _read[file] = content, _analyse(content)
    return _read[file][1]


def _analyse(content: bytes) -> _Source:
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):  # A compiled module, or one whose import will fail.
        return _Source(_hash(content), ast.Module([], []), [], {}, False)
    for_typing = [
        node
        for node in tree.body
        if isinstance(node, ast.If)
        and not node.orelse
        and ast.unparse(node.test).endswith("TYPE_CHECKING")
    ]
    tree.body = [node for node in tree.body if node not in for_typing]
    nodes = list(ast.walk(tree))
    for node in nodes:
        if isinstance(node, _DEFINITIONS | ast.Module) and ast.get_docstring(node, clean=False):
            del node.body[0]
    lazy = {
        name: wanted._replace(names=(name,))
        for wanted in _imports(for_typing)
        for name in wanted.names
    }
    is_dynamic = not lazy and any(map(_is_computed_import, nodes))
    return _Source(_hash(ast.dump(tree).encode()), tree, list(_imports([tree])), lazy, is_dynamic)


def _import_call(node: ast.AST) -> ast.expr | None:
    """The first argument of a call that imports."""
    if isinstance(node, ast.Call) and node.args:
        called = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
        if called in ("import_module", "__import__", "spec_from_file_location", "run_path"):
            return node.args[0] if called in ("import_module", "__import__") else node
    return None


def _is_computed_import(node: ast.AST) -> bool:
    name = _import_call(node)
    return name is not None and (not isinstance(name, ast.Constant) or str(name.value)[:1] == ".")


def _imports(statements: Iterable[ast.AST]) -> Iterator[_Import]:
    nodes = [node for statement in statements for node in ast.walk(statement)]
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            yield _Import(node.module or "", tuple(each.name for each in node.names), node.level)
        elif isinstance(node, ast.Import):
            for each in node.names:
                bound = each.asname or each.name.partition(".")[0]
                used = {
                    n.attr
                    for n in nodes
                    if isinstance(n, ast.Attribute) and getattr(n.value, "id", None) == bound
                }
                yield _Import(each.name)
                yield _Import(each.name if each.asname else bound, tuple(sorted(used)))
        elif isinstance(name := _import_call(node), ast.Constant):
            yield _Import(str(name.value))


def _closure(body: list[ast.stmt], names: set[str]) -> list[ast.stmt]:
    """The statements that define or change these names, and in turn the names that they use."""
    parts: list[ast.stmt] = []
    for statement in body:  # An import is cut up, so that a name added to it changes nothing.
        if isinstance(statement, ast.ImportFrom):
            parts += [
                ast.ImportFrom(statement.module, [a], statement.level) for a in statement.names
            ]
        else:
            parts.append(statement)
    kept: list[ast.stmt] = []
    while more := [
        p for p in parts if p not in kept and _touched(p) & (names | {"*"} if kept else names)
    ]:
        kept += more
        names = names.union(*map(_mentioned, more))
    return [part for part in parts if part in kept]


def _mentioned(node: ast.AST) -> set[str]:
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}


def _touched(statement: ast.AST) -> set[str]:
    """The names that a statement binds or may change."""
    if isinstance(statement, _DEFINITIONS):  # A decorator may be a registry.
        return {statement.name}.union(*map(_mentioned, statement.decorator_list))
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        return set().union(*map(_mentioned, targets))
    inner = list(ast.walk(statement))
    imported = {n.asname or n.name.partition(".")[0] for n in inner if isinstance(n, ast.alias)}
    return _mentioned(statement) | imported | {n.name for n in inner if isinstance(n, _DEFINITIONS)}
