"""Refuses bad settings and a bad experiment, before any work."""

from experiments.harness.config.dataset_choice import dataset_entries
from experiments.harness.config.metric_traits import SECONDS
from experiments.harness.config.names import parse_names
from experiments.harness.config.overrides import key_of, overrides_of
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import Config, ExperimentConfig, MethodName, check, keys_of
from experiments.harness.config.seeds import parse_seeds
from experiments.harness.config.study import study_of
from experiments.harness.errors import UsageError, require_choice

_RUNNING = ("run", "plan")


def check_settings(config: Config) -> None:
    check(config, keys_of(Config), "the settings", is_open=True)  # Hydra refuses unknown keys.
    if config["n_jobs"] == 0 and config["scheduler"]:
        raise UsageError("n_jobs=0 runs the trials in this process, and so takes no scheduler.")
    if config["seeds"] is not None:
        parse_seeds(config["seeds"])
    require_choice("objective", config["objective"], [*config["metric"], SECONDS])
    if config["action"] in _RUNNING:  # Saved results may have names that this config lacks.
        for name in parse_names(config["datasets"]):
            dataset_entries(name, config["dataset"])
        for name in parse_names(config["methods"]):
            require_choice("method", name, config["method"])


def check_experiment(plan: Plan) -> None:
    keys = keys_of(ExperimentConfig)
    owner = f"experiment {plan.experiment.get('name', '')}"
    check(plan.experiment, keys, owner, is_open=True)
    own_keys = {} if "experiments" in plan.experiment else study_of(plan).OPTIONS
    is_open = own_keys is None and "folder" in plan.experiment
    check(plan.options, keys | (own_keys or {}), owner, is_open)
    if own_keys and plan.config["action"] in _RUNNING:
        for key, kind in own_keys.items():
            if kind is MethodName:
                _check_role(plan, key)


def _check_role(plan: Plan, key: str) -> None:
    """A method that the command line names, as `focus` say, must be among those that run."""
    if (name := plan.options.get(key)) is not None:
        is_given = f"experiment.{key}" in map(key_of, overrides_of(plan))
        require_choice(f"{key} method", name, plan.methods if is_given else plan.config["method"])
