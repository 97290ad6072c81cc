"""What a shipped score must match. None of it depends on the machine or on a package's version."""

from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import MetricConfig
from experiments.harness.config.study import study_module
from experiments.harness.config.trial import Trial, dataset_key
from experiments.harness.identity.fingerprints import Fingerprint, of_names, sources_in
from experiments.harness.identity.wanted_trials import SELECTION_CODE, method_fingerprint
from ksil.support.cache import digest


def slot(trial: Trial) -> str:
    """The dataset's source and preparation, the method's settings, and the seed."""
    return trial.identity(dataset_key(trial.dataset_spec), "")


def metric_key(entry: MetricConfig) -> str:
    module, _, name = entry["function"].rpartition(".")
    settings = [entry.get(key) or None for key in ("takes", "params", "lower_is_better")]
    return digest([entry["function"], settings, _statements(module, [name], entry.get("folder"))])


class CodeKeys:
    """Gives a hash of the source that decides a trial: the method's, and the study's hooks."""

    def __init__(self, plan: Plan) -> None:
        module, folder = study_module(plan)
        self._hooks = _statements(module, ["perturb", "measure"], folder)
        self._known: dict[tuple[str, str, bool], str] = {}

    def of(self, trial: Trial) -> str:
        method = trial.method
        if (key := (method.estimator, method.start, trial.is_told_k)) not in self._known:
            selection = {} if trial.is_told_k else _statements(*SELECTION_CODE, None)
            own = sources_in(method_fingerprint(method))
            self._known[key] = digest([own, self._hooks, selection])
        return self._known[key]


def _statements(module: str, names: list[str], folder: str | None) -> Fingerprint:
    """Our own imports are not followed, or an edit to any kernel would void every rival's score."""
    return sources_in(of_names(module, names, folder, deep=bool(folder)))
