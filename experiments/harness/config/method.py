"""A method's config, and the estimator that it describes."""

import inspect
import shlex
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from experiments.harness.calling import signatures
from experiments.harness.calling.command import Command, check_command, placeholders
from experiments.harness.calling.function import Function
from experiments.harness.config.user_code import locate
from experiments.harness.errors import UsageError, require_choice
from ksil.errors import one_line

STARTS = ("own", "random_rows", "k-means++")
FORMS = ("estimator", "function", "command")


@dataclass(frozen=True)
class Method:
    """An estimator and its parameters: what a file in `conf/method` says of it.

    Parameters
    ----------
    name : str
        The method's name in `runs.csv`.
    estimator : str
        The import path of a class with `fit_predict`, or else what `form` says.
    params : dict
        The class's arguments, besides the number of clusters and the seed.
    start : {"own", "random_rows", "k-means++"}, default="own"
        How the initial centres are drawn: by the estimator, or by the harness in one of two ways.
    folder : str, optional
        The user's config folder, in which the estimator's module is looked for first.
    variant : dict, optional
        The method's place in its `grid`, or `{"ablation": name}`.
    form : {"estimator", "function", "command"}, default="estimator"
        What `estimator` is: a class's import path, a function's, or a command line whose words
        `shlex.join` has joined.
    argument_names : dict, optional
        The code's own names for `n_clusters` and `random_state`. None says that it takes no such
        argument. One that is left out is looked for in the signature.
    input : {"matrix", "dataframe"}, default="matrix"
        Whether the method is given the prepared matrix, or a DataFrame. That of a mixed table has
        its categories, units and gaps.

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
    form: str = "estimator"
    argument_names: dict[str, str | None] = field(default_factory=dict)
    input: str = "matrix"

    @property
    def spec(self) -> dict[str, Any]:
        """All of the method that counts towards a trial's identity."""
        spec = {key: getattr(self, key) for key in ("name", "estimator", "params", "start")}
        # These are left out at their defaults, so that saved trials keep their names.
        usual = {"form": "estimator", "argument_names": {}, "input": "matrix"}
        return spec | {key: getattr(self, key) for key in usual if getattr(self, key) != usual[key]}

    @property
    def command(self) -> list[str]:
        """The words of the command, or none for Python code."""
        return shlex.split(self.estimator) if self.form == "command" else []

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
        return self._with(arguments)

    def check(self) -> None:
        """Refuse a bad config before any trial runs."""
        require_choice(f"start of method {self.name}", self.start, STARTS)
        require_choice(f"form of method {self.name}", self.form, FORMS)
        if not (self.command or signatures.is_open(accepted := self._parameters())):
            names = [*self.params, *filter(None, self.argument_names.values())]
            if self.start != "own":
                names.append("init")
            for name in names:
                require_choice(f"parameter of method {self.name}", name, accepted)
        try:
            if self.start != "own" and (self.command or self.input != "matrix"):
                raise UsageError("only a class or function of the matrix can be given a `start`")
            if self.command:
                self._check_command()
            else:
                self._check_code()
        except (ValueError, TypeError, UsageError) as error:
            message = str(error) if isinstance(error, UsageError) else one_line(error)
            raise UsageError(f"Method {self.name}: {message}.") from error

    def defaults(self) -> dict[str, str]:
        """The code's own defaults of the parameters that `params` sets, as texts."""
        accepted = {} if self.command else self._parameters()
        return {name: str(accepted[name].default) for name in self.params if name in accepted}

    def arguments(self, n_clusters: int | None, seed: int) -> dict[str, Any]:
        offered = ({"n_clusters": n_clusters} if n_clusters else {}) | {"random_state": seed}
        named = {name: value for role, value in offered.items() if (name := self._name_of(role))}
        return named | self.params

    def _name_of(self, role: str) -> str | None:
        if self.command:
            name = {"n_clusters": "k", "random_state": "seed"}[role]
            return name if name in placeholders(self.command) else None
        if role in self.argument_names:
            return self.argument_names[role]
        code = locate(self.estimator, self.folder)
        return signatures.name_of(role, code, self.form == "function", self.params)

    def _parameters(self) -> dict[str, inspect.Parameter]:
        code = locate(self.estimator, self.folder)
        if not callable(code):
            raise UsageError(f"Method {self.name}: {self.estimator} is no class or function.")
        return signatures.parameters_of(code, self.form == "function")

    def _with(self, arguments: dict[str, Any]) -> Any:
        if self.command:
            return Command(self.command, arguments, self.folder)
        code = locate(self.estimator, self.folder)
        return Function(code, arguments) if self.form == "function" else code(**arguments)

    def _check_command(self) -> None:
        if any(self.argument_names.values()):
            raise UsageError('a command takes "{k}" and "{seed}", and no `arguments:`')
        check_command(self.command, self.params, self.folder)

    def _check_code(self) -> None:
        if self.form == "function" and inspect.isclass(locate(self.estimator, self.folder)):
            raise UsageError(f"{self.estimator} is a class, so name it under `estimator:`")
        arguments = self.arguments(2, 0)
        if self.start != "own":
            arguments = {"init": np.eye(2)} | arguments
        for name, each in self._parameters().items():
            is_many = each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
            if each.default is each.empty and not is_many and name not in arguments:
                raise UsageError(
                    f"nothing is given for its parameter `{name}`. Set it under `params:`. If it "
                    f"is k, add `arguments: {{n_clusters: {name}}}`; if it is the rows, name the "
                    "code under `function:`"
                )
        model = self._with(arguments)
        with suppress(AttributeError):  # Private to scikit-learn. Without it, the fit tells.
            model._validate_params()
