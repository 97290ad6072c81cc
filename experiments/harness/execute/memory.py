"""Lets trials share a method's dearest step, such as one UMAP layout, and still pay for it."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import joblib
import numpy as np

from ksil.support.cache import cached_arrays, stored_arrays

_KIND = "shared_work"


class Memory:
    """One fit's `memory`, in scikit-learn's sense. An array is also kept for the `scope`'s others.

    What another fit computed still counts towards this one's cost: `seconds` is the time that was
    spared, and `own_mb` the memory that the other fit took.
    """

    def __init__(self, scope: str) -> None:
        self.seconds = self.own_mb = 0.0
        self._scope = scope
        self._known: dict[str, Any] = {}
        self._computed: dict[str, float] = {}  # The seconds of each result that is new.

    def cache(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return partial(self._call, function)

    def share(self, own_mb: float) -> None:
        """Keep the new arrays for other fits, with what they cost."""
        for key, seconds in self._computed.items():
            if isinstance(result := self._known[key], np.ndarray) and not result.dtype.hasobject:
                cost = np.array([seconds, own_mb])
                cached_arrays(_KIND, key, partial(dict, result=result, cost=cost))

    def _call(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        began = time.perf_counter()
        key = joblib.hash([self._scope, function, args, kwargs])
        if key not in self._known and (saved := stored_arrays(_KIND, key)):
            self._known[key] = saved["result"]
            self.seconds += float(saved["cost"][0])
            self.own_mb = max(self.own_mb, float(saved["cost"][1]))
        found = time.perf_counter()
        self.seconds -= found - began  # The look-up is no part of the method.
        if key not in self._known:
            self._known[key] = function(*args, **kwargs)
            self._computed[key] = time.perf_counter() - found
        result = self._known[key]
        return result.copy() if isinstance(result, np.ndarray) else result
