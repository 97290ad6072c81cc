"""A method's config, and the estimator that it describes."""

import hashlib
import inspect
import sys
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import sklearn

from experiments.harness.errors import UsageError, require_choice
from experiments.harness.modules import locate
from ksil.errors import one_line
from ksil.points import LocalPoints
from ksil.seeding import draw_centers

STARTS = ("own", "random_rows", "k-means++")
_ROOT = Path(__file__).parents[2]
# The source that shapes the results of the project's own estimators.
_OWN_SOURCES = {
    "ksil": ["ksil", "ksil/kernels"],
    "baselines": ["ksil", "ksil/kernels", "baselines"],
}


@dataclass(frozen=True)
class Method:
    """`start` says who draws the initial centres: the estimator ("own") or the harness."""

    name: str
    estimator: str
    params: dict[str, Any]
    start: str = "own"
    folder: str | None = field(default=None, compare=False)

    def with_params(self, **params: Any) -> "Method":
        return replace(self, params=self.params | params)

    def build(self, X: np.ndarray, n_clusters: int, seed: int) -> Any:
        arguments = self._arguments(n_clusters, seed)
        if self.start != "own":
            init = "random" if self.start == "random_rows" else self.start
            rng = np.random.RandomState(seed)
            arguments["init"] = draw_centers(LocalPoints(X), n_clusters, init, rng)
        return locate(self.estimator, self.folder)(**arguments)

    def check(self) -> None:
        """Refuse a bad config before any trial runs."""
        require_choice(f"start of method {self.name}", self.start, STARTS)
        accepted = inspect.signature(locate(self.estimator, self.folder)).parameters
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
            for name in [*self.params, *(["init"] if self.start != "own" else [])]:
                require_choice(f"parameter of method {self.name}", name, accepted)
        try:
            model = locate(self.estimator, self.folder)(**self._arguments(2, 0))
            with suppress(AttributeError):  # Private to scikit-learn. Without it, the fit tells.
                model._validate_params()
        except (ValueError, TypeError) as error:
            raise UsageError(f"Method {self.name}: {one_line(error)}.") from error

    def _arguments(self, n_clusters: int, seed: int) -> dict[str, Any]:
        accepted = inspect.signature(locate(self.estimator, self.folder)).parameters
        count = "n_clusters" if "n_clusters" in accepted else "n_components"
        offered = {count: n_clusters, "random_state": seed}
        return {name: value for name, value in offered.items() if name in accepted} | self.params


@cache
def code_version(estimator: str, folder: str | None = None) -> str:
    """Changes when the estimator's source does, so that old rows are not taken for new ones."""
    found = locate(estimator, folder)
    module, package = inspect.getmodule(found), found.__module__.partition(".")[0]
    if package in _OWN_SOURCES:
        files = [
            f for folder in _OWN_SOURCES[package] for f in sorted((_ROOT / folder).glob("*.py"))
        ]
    else:
        files = [Path(module.__file__)] if module and module.__file__ else []
    versions = f"{getattr(sys.modules[package], '__version__', '')} {sklearn.__version__}"
    source = b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)
    return hashlib.sha256(versions.encode() + source).hexdigest()[:12]
