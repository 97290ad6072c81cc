"""A method's config, and the estimator that it describes."""

import hashlib
import importlib
import inspect
import sys
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import sklearn

from data_prep.errors import one_line
from experiments.harness.errors import UsageError, require_choice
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

    def with_params(self, **params: Any) -> "Method":
        return replace(self, params=self.params | params)

    def build(self, X: np.ndarray, n_clusters: int, seed: int) -> Any:
        arguments = self._arguments(n_clusters, seed)
        if self.start != "own":
            init = "random" if self.start == "random_rows" else self.start
            rng = np.random.RandomState(seed)
            arguments["init"] = draw_centers(LocalPoints(X), n_clusters, init, rng)
        return _locate(self.estimator)(**arguments)

    def check(self) -> None:
        """Refuse a bad config before any trial runs."""
        require_choice(f"start of method {self.name}", self.start, STARTS)
        accepted = inspect.signature(_locate(self.estimator)).parameters
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
            for name in [*self.params, *(["init"] if self.start != "own" else [])]:
                require_choice(f"parameter of method {self.name}", name, accepted)
        try:
            model = _locate(self.estimator)(**self._arguments(2, 0))
            if hasattr(model, "_parameter_constraints"):
                model._validate_params()
        except (ValueError, TypeError) as error:
            raise UsageError(f"Method {self.name}: {one_line(error)}.") from error

    def _arguments(self, n_clusters: int, seed: int) -> dict[str, Any]:
        accepted = inspect.signature(_locate(self.estimator)).parameters
        count = "n_clusters" if "n_clusters" in accepted else "n_components"
        offered = {count: n_clusters, "random_state": seed}
        return {name: value for name, value in offered.items() if name in accepted} | self.params


@cache
def _locate(estimator: str) -> Any:
    module, _, name = estimator.rpartition(".")
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise UsageError(f"The estimator {estimator} cannot be imported: {error}.") from error


@cache
def code_version(estimator: str) -> str:
    """Changes when the estimator's source does, so that old rows are not taken for new ones."""
    module = inspect.getmodule(_locate(estimator))
    package = estimator.partition(".")[0]
    if package in _OWN_SOURCES:
        files = [
            f for folder in _OWN_SOURCES[package] for f in sorted((_ROOT / folder).glob("*.py"))
        ]
    else:
        files = [Path(module.__file__)] if module and module.__file__ else []
    versions = f"{getattr(sys.modules[package], '__version__', '')} {sklearn.__version__}"
    source = b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)
    return hashlib.sha256(versions.encode() + source).hexdigest()[:12]
