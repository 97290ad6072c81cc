"""A function, in the shape of an estimator."""

import inspect
from collections.abc import Callable
from typing import Any


class Function:
    def __init__(self, function: Callable[..., Any], arguments: dict[str, Any]) -> None:
        inspect.signature(function).bind(None, **arguments)  # Fails as a constructor would.
        self._function = function
        self._arguments = arguments

    def fit_predict(self, X: Any) -> Any:
        return self._function(X, **self._arguments)
