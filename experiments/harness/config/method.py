"""A method's config, and the estimator that it describes."""

import inspect
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from experiments.harness.config.user_code import locate
from experiments.harness.errors import UsageError, require_choice
from ksil.errors import one_line

STARTS = ("own", "random_rows", "k-means++")


@dataclass(frozen=True)
class Method:
    """An estimator and its parameters: what a file in `conf/method` says of it.

    Parameters
    ----------
    name : str
        The method's name in `runs.csv`.
    estimator : str
        The import path of a class with `fit_predict`.
    params : dict
        The class's arguments, besides the number of clusters and the seed.
    start : {"own", "random_rows", "k-means++"}, default="own"
        How the initial centres are drawn: by the estimator, or by the harness in one of two ways.
    folder : str, optional
        The user's config folder, in which the estimator's module is looked for first.
    variant : dict, optional
        The method's place in its `grid`.

    Examples
    --------
    >>> from experiments import Method
    >>> Method("ksil", "ksil.KSil", {"max_iter": 50}).with_params(temperature=2).params
    {'max_iter': 50, 'temperature': 2}
    """

    name: str
    estimator: str
    params: dict[str, Any]
    start: str = "own"
    folder: str | None = field(default=None, compare=False)
    variant: dict[str, Any] = field(default_factory=dict, compare=False)

    @property
    def spec(self) -> dict[str, Any]:
        """All of the method that counts towards a trial's identity."""
        return {key: getattr(self, key) for key in ("name", "estimator", "params", "start")}

    def with_params(self, **params: Any) -> "Method":
        """This method with these of the estimator's arguments added or replaced.

        Parameters
        ----------
        **params
            Arguments of the estimator's class.
        """
        return replace(self, params=self.params | params)

    @property
    def takes_k(self) -> bool:
        """Whether the number of clusters reaches the estimator."""
        return self.arguments(2, 0) != self.arguments(3, 0)

    def build(self, X: np.ndarray, n_clusters: int | None, seed: int) -> Any:
        arguments = self.arguments(n_clusters, seed)
        if self.start != "own" and n_clusters:
            from ksil.core.points import LocalPoints  # Late, so that drawing loads no kernel.
            from ksil.core.seeding import draw_centers

            init = "random" if self.start == "random_rows" else self.start
            rng = np.random.RandomState(seed)
            arguments["init"] = draw_centers(LocalPoints(X), n_clusters, init, rng)
        return locate(self.estimator, self.folder)(**arguments)

    def check(self) -> None:
        """Refuse a bad config before any trial runs."""
        require_choice(f"start of method {self.name}", self.start, STARTS)
        accepted = inspect.signature(locate(self.estimator, self.folder)).parameters
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
            names = list(self.params)
            if self.start != "own":
                names.append("init")
            for name in names:
                require_choice(f"parameter of method {self.name}", name, accepted)
        try:
            model = locate(self.estimator, self.folder)(**self.arguments(2, 0))
            with suppress(AttributeError):  # Private to scikit-learn. Without it, the fit tells.
                model._validate_params()
        except (ValueError, TypeError) as error:
            raise UsageError(f"Method {self.name}: {one_line(error)}.") from error

    def arguments(self, n_clusters: int | None, seed: int) -> dict[str, Any]:
        accepted = inspect.signature(locate(self.estimator, self.folder)).parameters
        count = "n_clusters" if "n_clusters" in accepted else "n_components"
        offered = ({count: n_clusters} if n_clusters else {}) | {"random_state": seed}
        return {name: value for name, value in offered.items() if name in accepted} | self.params
