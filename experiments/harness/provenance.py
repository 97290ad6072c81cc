"""When, and with which code and packages, a run was made."""

import platform
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

_CORE = ("ksil", "numpy", "scipy", "scikit-learn", "numba", "pandas")
_FOR_UMAP = ("umap-learn", "pynndescent")
_ENCODERS = ("sentence-transformers", "transformers", "open-clip-torch", "timm", "torch")
_ROOT = Path(__file__).parents[2]


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@cache
def packages() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _CORE + _FOR_UMAP + _ENCODERS:
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


def commit(folder: str | None = None) -> str:
    """Of the repository that holds the folder, by default K-Sil's checkout. + marks edited code."""
    if not folder and not (_ROOT / ".git").exists():
        return ""
    git = ["git", "-C", folder or str(_ROOT)]
    with suppress(OSError, subprocess.SubprocessError):
        head, edits = (
            subprocess.run(
                [*git, *words], capture_output=True, text=True, check=True, timeout=10
            ).stdout.strip()
            for words in (
                ["rev-parse", "--short=10", "HEAD"],
                ["status", "--porcelain", "--", "*.py", "*.yaml", ":!results"],
            )
        )
        return head + "+" * bool(edits)
    return ""
