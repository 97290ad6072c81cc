"""The saved rows that a command asks for: all that tables and figures may read."""

from dataclasses import dataclass, field

import pandas as pd

from experiments.harness.config import metric_traits
from experiments.harness.config.catalogue import default_config
from experiments.harness.config.plan import Plan
from experiments.harness.errors import require_choice
from experiments.harness.query.selection import Selection
from experiments.harness.store.folder import Store
from ksil.support.colors import SPARE_COLORS

BORROWED = "From the reference run, not from local results."


@dataclass(frozen=True)
class Results:
    """The saved rows of an experiment, as the hook `draw` is given them.

    Parameters
    ----------
    plan : Plan
        The experiment, with the datasets, methods and options under which the rows are drawn.
    store : Store
        The folder that the rows come from.
    runs : DataFrame
        A row for each trial, with `dataset`, `method`, `seed`, its settings and its scores. Each
        setting of a grid or a sweep is a method of its own.
    selection : Selection, optional
        How the rows were chosen among all that are saved.
    """

    plan: Plan
    store: Store
    runs: pd.DataFrame
    selection: Selection = field(default_factory=Selection)

    @property
    def datasets(self) -> list[str]:
        """The datasets that have rows, in the experiment's order."""
        present = set(self.runs["dataset"].unique())
        return [name for name in self.plan.datasets if name in present]

    @property
    def methods(self) -> list[str]:
        """The methods that have rows, in the experiment's order."""
        present = set(self.runs["method"].unique())
        return [name for name in self.plan.methods if name in present]

    @property
    def metrics(self) -> list[str]:
        """The metrics that have a column in `runs`."""
        return [name for name in self.plan.config["metric"] if name in self.runs]

    @property
    def shown_metrics(self) -> list[str]:
        """The saved metrics, less those that are shown only `on_request`."""
        shown = metric_traits.shown_metrics(self.plan.config["metric"])
        return [name for name in shown if name in self.runs]

    @property
    def failures(self) -> pd.DataFrame:
        """A row for each trial that failed, with its `cause`."""
        return self.selection.failures

    @property
    def is_borrowed(self) -> bool:
        """Whether the reference run stands in for missing local results."""
        return self.store.folder != self.plan.folder()

    @property
    def caveat(self) -> str:
        """What a reader must know of these rows: what is missing, failed, mixed or borrowed."""
        sentences = [BORROWED] if self.is_borrowed else []
        if absent := self._absent():
            most = 15 if len(absent) <= 15 else 3
            sentences.append(f"Partial: no results for {_listed(absent, ', ', most)}.")
        failed = [
            f"{method} on {dataset}, {len(part)} trial(s) ({part['cause'].iloc[0]})"
            for (dataset, method), part in self.failures.groupby(["dataset", "method"], sort=False)
        ]
        if failed:
            sentences.append(f"Failed: {_listed(failed, '; ', 6)}.")
        return " ".join([*sentences, *self.selection.remarks])

    def label(self, method: str) -> str:
        """A method's name in tables and figures.

        Parameters
        ----------
        method : str
            One of `methods`.
        """
        return str(self.plan.config["method"][method].get("label", method))

    def metric_label(self, metric: str) -> str:
        """A metric's name in tables and figures.

        Parameters
        ----------
        metric : str
            One of `metrics`.
        """
        return metric_traits.metric_label(metric, self.plan.config["metric"])

    def is_lower_better(self, metric: str) -> bool:
        """Whether a lower value of this metric is the better one.

        Parameters
        ----------
        metric : str
            One of `metrics`.
        """
        return metric_traits.is_lower_better(metric, self.plan.config["metric"])

    def role(self, key: str) -> str | None:
        """The method that an option such as `focus` names.

        Parameters
        ----------
        key : str
            The option's name. One that is not set gives None.
        """
        if (name := self.plan.options.get(key)) is not None:
            require_choice(
                f"{key} method", name, {*self.plan.config["method"], *default_config()["method"]}
            )
        return name

    def color(self, method: str) -> str:
        """A method's colour in figures.

        Parameters
        ----------
        method : str
            One of `methods`.
        """
        methods = self.plan.config["method"]
        plain = [name for name in methods if "color" not in methods[name]]
        if method in plain:
            return SPARE_COLORS[plain.index(method) % len(SPARE_COLORS)]
        return methods[method]["color"]

    def table(self, name: str) -> pd.DataFrame:
        """A further CSV, joined to its trials' rows. Its own columns win over theirs.

        Parameters
        ----------
        name : str
            The file's name, without `.csv`.
        """
        rows = self.store.read(name)
        shadowed = rows.columns.intersection(self.runs.columns).drop("trial")
        return self.runs.drop(columns=shadowed).merge(rows, on="trial")

    def _absent(self) -> list[str]:
        found = set(self.runs.groupby(["dataset", "method"]).size().index)
        datasets, methods = self.datasets, self.methods
        return [
            *(name for name in self.plan.datasets if name not in datasets),
            *(name for name in self.plan.methods if name not in methods),
            *(f"{m} on {d}" for d in datasets for m in methods if (d, m) not in found),
        ]


def _listed(items: list[str], separator: str, most: int) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return separator.join(items[:most]) + more
