"""The outline of one Python file: its hash, imports and names, read without running it."""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import msgspec

from ksil.support.cache import atomic_path, cache_folder

_DEFINITIONS = ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef


class Import(NamedTuple):
    module: str
    names: tuple[str, ...] = ()  # What is taken from it: attributes, or submodules.
    level: int = 0


class Outline(NamedTuple):
    hash: str  # Comments, docstrings and layout do not count. Empty where there is no code.
    imports: list[Import]
    lazy: dict[str, Import]  # The names that a package's `__getattr__` imports on demand.
    is_dynamic: bool  # Whether it imports modules whose names it computes.
    attributes: tuple[str, ...] = ()  # The names that it uses after a dot, or imports.


def analyse(content: bytes, names: tuple[str, ...] | None = None) -> Outline:
    """The outline of a file, or of these names and what they use of it. Cached on disk."""
    path = cache_folder("code") / _hash(
        _own_source() + repr((names, sys.version)).encode() + content
    )
    with suppress(OSError, msgspec.MsgspecError):
        return msgspec.json.decode(path.read_bytes(), type=Outline)
    outline = _analyse(content, names)
    with suppress(OSError), atomic_path(path) as scratch:
        scratch.write_bytes(msgspec.json.encode(outline))
    return outline


_own_source = cache(Path(__file__).read_bytes)


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _analyse(content: bytes, names: tuple[str, ...] | None) -> Outline:
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):  # A compiled module, or one whose import will fail.
        return Outline(_hash(content), [], {}, False)
    for_typing = [
        node
        for node in tree.body
        if isinstance(node, ast.If)
        and not node.orelse
        and ast.unparse(node.test).endswith("TYPE_CHECKING")
    ]
    tree.body = [node for node in tree.body if node not in for_typing]
    for node in ast.walk(tree):
        if isinstance(node, _DEFINITIONS | ast.Module) and ast.get_docstring(node, clean=False):
            del node.body[0]
    lazy = {
        name: wanted._replace(names=(name,))
        for wanted in _imports(for_typing)
        for name in wanted.names
    }
    if names is not None:
        tree.body = _closure(tree.body, set(names))
        lazy = {}
    is_dynamic = not lazy and any(map(_is_computed_import, ast.walk(tree)))
    code = _hash(_dump(tree).encode()) if tree.body else ""
    imports = list(_imports([tree]))
    attributes = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    attributes.update(name for wanted in imports for name in wanted.names)
    return Outline(code, imports, lazy, is_dynamic, tuple(sorted(attributes)))


def _dump(node: object) -> str:
    """A tree as text. Unlike that of `ast.dump`, it is the same under each version of Python."""
    if isinstance(node, list):
        return f"[{','.join(map(_dump, node))}]"
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = dict(ast.iter_fields(node))
    if isinstance(node, ast.JoinedStr):  # Some parsers leave empty texts between its parts.
        fields["values"] = [part for part in node.values if getattr(part, "value", None) != ""]
    filled = (f"{name}={_dump(v)}" for name, v in fields.items() if v is not None and v != [])
    return f"{type(node).__name__}({','.join(filled)})"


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


def _imports(statements: Iterable[ast.AST]) -> Iterator[Import]:
    nodes = [node for statement in statements for node in ast.walk(statement)]
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            yield Import(node.module or "", tuple(each.name for each in node.names), node.level)
        elif isinstance(node, ast.Import):
            for each in node.names:
                bound = each.asname or each.name.partition(".")[0]
                used = {
                    n.attr
                    for n in nodes
                    if isinstance(n, ast.Attribute) and getattr(n.value, "id", None) == bound
                }
                yield Import(each.name)
                yield Import(each.name if each.asname else bound, tuple(sorted(used)))
        elif isinstance(name := _import_call(node), ast.Constant):
            yield Import(str(name.value))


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
