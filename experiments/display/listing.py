"""`action=list`: what can be named on the command line."""

from data_prep import suites
from experiments.display.table import Table
from experiments.harness.config.plan import missing_package
from experiments.harness.config.schema import Config, MethodConfig
from ksil.support.terminal import tables, tell


def show_catalogue(config: Config) -> None:
    sizes = ("rows", "columns", "classes")
    datasets = [
        [name, entry.get("source", {}).get("kind", "")] for name, entry in config["dataset"].items()
    ]
    members = [[name, *map(row.__getitem__, sizes)] for name, row in suites.all_members().items()]
    methods = [[name, _label(entry), _code(entry)] for name, entry in config["method"].items()]
    metrics = [[name, entry.get("function", "")] for name, entry in config["metric"].items()]
    experiments = [
        [name, str(entry.get("title", ""))]
        for name, entry in config["catalogue"]["experiment"].items()
    ]
    for table in (
        Table("Datasets", ["Name", "Source"], datasets, n_keys=2),
        Table("Datasets of the suites", ["Name", *map(str.capitalize, sizes)], members),
        Table("Methods", ["Name", "Label", "Code"], methods, n_keys=3),
        Table("Metrics", ["Name", "Function"], metrics, n_keys=2),
        Table("Experiments", ["Name", "Title"], experiments, n_keys=2),
    ):
        shown = table.rich()
        for name, column in zip(table.header, shown.columns, strict=True):
            column.no_wrap = name not in ("Label", "Title")  # So that a name can be copied.
        tables.print(shown)
    tell("datasets= also takes a suite, as in [jeon/*,sipu/*], or the path of a table or a folder.")


def _code(entry: MethodConfig) -> str:
    command = " ".join(map(str, entry.get("command", [])))
    return entry.get("estimator") or entry.get("function") or command


def _label(entry: MethodConfig) -> str:
    label = str(entry.get("label", ""))
    package = missing_package(entry)
    return f"{label} (needs {package})" if package else label
