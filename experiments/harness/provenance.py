"""When, and with which code and packages, a run was made."""

import platform
import re
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import joblib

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


def machine() -> dict[str, Any]:
    """What decides whether two runs' times can be compared."""
    processor = platform.processor()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    return {"architecture": platform.machine(), "processor": processor, "cores": joblib.cpu_count()}


def commit(folder: str | None = None) -> str:
    """The commit of the folder's repository, or of K-Sil's checkout. A + marks edited code."""
    if not folder and not (_ROOT / ".git").exists():
        return ""
    repository = folder or str(_ROOT)
    with suppress(OSError, subprocess.SubprocessError):
        head = _git(repository, "rev-parse", "--short=10", "HEAD")
        edits = _git(repository, "status", "--porcelain", "--", "*.py", "*.yaml", ":!results")
        return f"{head}+" if edits else head
    return ""


def _git(repository: str, *words: str) -> str:
    command = ["git", "-C", repository, *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=10)
    return done.stdout.strip()
