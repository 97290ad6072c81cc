"""A method's config: where its code is, and how that is given its rows, its k and its seed."""

import importlib
import importlib.util
import inspect
import re
import shlex
import sys
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from experiments.harness.config.command import Command, check_command, placeholders
from experiments.harness.errors import UsageError, require_choice
from ksil.errors import one_line
from ksil.support.cache import digest

STARTS = ("own", "random_rows", "k-means++")
FORMS = ("estimator", "function", "command")
# The key of a variant that is the method itself on other data, and its values.
PART, PREPARED, ALL_ROWS = "part", "prepared", "all_rows"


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
    is_deterministic : bool, default=False
        Whether every seed gives the same labels, so that one fit stands for them all.
    takes_memory : bool, default=False
        Whether the code's parameter `memory` is given a cache, as scikit-learn's may be.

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
    is_deterministic: bool = False
    takes_memory: bool = False

    @property
    def spec(self) -> dict[str, Any]:
        """All of the method that counts towards a trial's identity."""
        spec = {key: getattr(self, key) for key in ("name", "estimator", "params", "start")}
        # These are left out at their defaults, so that a new field renames no trial.
        usual: dict[str, Any] = {"form": "estimator", "argument_names": {}, "input": "matrix"}
        usual |= {"is_deterministic": False, "takes_memory": False}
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

    def build(self, X: np.ndarray, n_clusters: int | None, seed: int, memory: Any = None) -> Any:
        arguments = self.arguments(n_clusters, seed)
        if self.takes_memory:
            arguments["memory"] = memory
        if self.start != "own" and n_clusters:
            arguments["init"] = drawn_start(X, n_clusters, self.start, seed)
        return self._with(arguments)

    def check(self) -> None:
        """Refuse a bad config before any trial runs."""
        require_choice(f"start of method {self.name}", self.start, STARTS)
        require_choice(f"form of method {self.name}", self.form, FORMS)
        if not (self.command or is_open(accepted := self._parameters())):
            names = [*self.params, *filter(None, self.argument_names.values())]
            if self.start != "own":
                names.append("init")
            if self.takes_memory:
                names.append("memory")
            for name in names:
                require_choice(f"parameter of method {self.name}", name, accepted)
        try:
            if self.start != "own" and (self.command or self.input != "matrix"):
                raise UsageError("only a class or function of the matrix can be given a `start`")
            if self.is_deterministic and (self.start != "own" or self._name_of("random_state")):
                raise UsageError("with a seed or a random `start` it is not `deterministic`")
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
        return name_of(role, code, self.form == "function", self.params)

    def _parameters(self) -> dict[str, inspect.Parameter]:
        code = locate(self.estimator, self.folder)
        if not callable(code):
            raise UsageError(f"Method {self.name}: {self.estimator} is no class or function.")
        return parameters_of(code, self.form == "function")

    def _with(self, arguments: dict[str, Any]) -> Any:
        if self.command:
            return Command(self.command, arguments, self.folder)
        code = locate(self.estimator, self.folder)
        return Function(code, arguments) if self.form == "function" else code(**arguments)

    def _check_command(self) -> None:
        if any(self.argument_names.values()):
            raise UsageError('a command takes "{k}" and "{seed}", and no `arguments:`')
        if self.takes_memory:
            raise UsageError("a command cannot be given a `memory`")
        check_command(self.command, self.params, self.folder)

    def _check_code(self) -> None:
        if self.form == "function" and inspect.isclass(locate(self.estimator, self.folder)):
            raise UsageError(f"{self.estimator} is a class, so name it under `estimator:`")
        arguments = self.arguments(2, 0) | ({"memory": None} if self.takes_memory else {})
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


def drawn_start(X: np.ndarray, n_clusters: int, start: str, seed: int) -> np.ndarray:
    """The initial centres that all methods with this `start` are given."""
    from ksil.core.points import LocalPoints  # Late, so that drawing loads no kernel.
    from ksil.core.seeding import draw_centers

    init = "random" if start == "random_rows" else start
    return draw_centers(LocalPoints(X), n_clusters, init, np.random.RandomState(seed))


class Function:
    """A function, in the shape of an estimator."""

    def __init__(self, function: Callable[..., Any], arguments: dict[str, Any]) -> None:
        inspect.signature(function).bind(None, **arguments)  # Fails as a constructor would.
        self._function = function
        self._arguments = arguments

    def fit_predict(self, X: Any) -> Any:
        return self._function(X, **self._arguments)


def own_name(module: str, folder: str | None) -> str:
    """The import path of the folder's file for `module`, or `module` if it has none.

    Where the plain name is taken, the file gets a package of its own. Elsewhere the plain name
    stays, so that the processes that a user's estimator starts can import it too.
    """
    place = Path(folder or "", *module.split("."))
    if not folder or not (place.with_suffix(".py").exists() or (place / "__init__.py").exists()):
        return module
    if folder not in sys.path:
        sys.path.append(folder)
    importlib.invalidate_caches()
    top = module.partition(".")[0]
    plain = importlib.util.find_spec(top)
    theirs = PathFinder.find_spec(top, [folder])
    if plain and theirs and plain.origin == theirs.origin:
        return module
    spec = ModuleSpec(f"ksil_config_{digest(folder)}", None, is_package=True)
    spec.submodule_search_locations = [folder]
    sys.modules.setdefault(spec.name, importlib.util.module_from_spec(spec))
    return f"{spec.name}.{module}"


def locate(path: str, folder: str | None = None) -> Any:
    """The class or function at this import path: the folder's, or else the installed one."""
    module, _, name = path.rpartition(".")
    try:
        theirs = getattr(importlib.import_module(own_name(module, folder)), name, None)
        return theirs or getattr(importlib.import_module(module), name)
    except Exception as error:  # Importing runs the user's code.
        raise UsageError(f"{path} cannot be imported: {error}.") from error


class _Role(NamedTuple):
    noun: str
    sure: str  # A pattern of the names that can mean nothing else.
    doubtful: str  # `k` may count neighbours, and `rng` may want a generator.
    fallback: str = ""


_ROLES = {
    "n_clusters": _Role(
        "the number of clusters",
        r"(n|nb|no|num|number|k)_?(of_?)?(clusters?|centers|centres|centroids|medoids)"
        r"|cluster_?(count|num|number)",
        r"k|clusters|centers|centres|(n|num)_?(classes|groups|clust)",
        "n_components",  # As in a mixture.
    ),
    "random_state": _Role("the seed", r"(r|random_?|rng_?)?seed", r"p?rng|generator"),
}


def parameters_of(code: Any, is_function: bool) -> dict[str, inspect.Parameter]:
    """The parameters of a constructor, or those of a function after the rows."""
    return dict(list(inspect.signature(code).parameters.items())[int(is_function) :])


def is_open(parameters: Mapping[str, inspect.Parameter]) -> bool:
    """Whether they end in **kwargs."""
    return any(each.kind is each.VAR_KEYWORD for each in parameters.values())


def name_of(role: str, code: Any, is_function: bool, fixed: Collection[str]) -> str | None:
    """The parameter that stands for `n_clusters` or `random_state`, or None if there is none.

    Where a signature leaves doubt it is refused, since a wrong guess would give a wrong score.
    The `fixed` parameters have their values from the config, and so raise no doubt.
    """
    noun, sure, doubtful, fallback = _ROLES[role]
    parameters = parameters_of(code, is_function)
    if role in parameters or role in fixed:
        return role
    if found := _matching(sure, parameters):
        return found[0]
    denial = f"`arguments: {{{role}: null}}`"
    if found := [name for name in _matching(doubtful, parameters) if name not in fixed]:
        raise UsageError(
            f"its parameter `{found[0]}` may or may not be {noun}. If it is, add "
            f"`arguments: {{{role}: {found[0]}}}` to the method's YAML, or else {denial}"
        )
    if is_open(parameters) and _may_hide(role, code, is_function):
        raise UsageError(
            f"it takes **kwargs, which may or may not include {noun}. Add "
            f"`arguments: {{{role}: NAME}}` to the method's YAML, or {denial} if it takes none"
        )
    if fallback in parameters:
        return fallback
    late = () if is_function else _names(getattr(code, "fit_predict", None))
    if found := _matching(f"{role}|{sure}|{doubtful}", late):
        raise UsageError(
            f"its fit_predict takes `{found[0]}`, but only the constructor is given {noun}. Move "
            f"it there, or add {denial} to the method's YAML"
        )
    return None


def _matching(pattern: str, names: Collection[str]) -> list[str]:
    return [name for name in names if re.fullmatch(pattern, name, re.IGNORECASE)]


def _names(function: Any) -> list[str]:
    return list(inspect.signature(function).parameters) if inspect.isfunction(function) else []


def _may_hide(role: str, code: Any, is_function: bool) -> bool:
    """A library's class names all that it needs, unless it hands that to a base class."""
    file = getattr(sys.modules.get(getattr(code, "__module__", "")), "__file__", None) or ""
    if is_function or not {"site-packages", "dist-packages"} & set(Path(file).parts):
        return True
    return any(role in _names(vars(base).get("__init__")) for base in getattr(code, "__mro__", ()))
