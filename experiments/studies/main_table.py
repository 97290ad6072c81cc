"""Every method on every dataset, at the true k."""

from experiments.display.output import Output
from experiments.display.summary import HEADLINE_METRICS, metric_table, summarise
from experiments.harness.results import Results


def draw(results: Results, output: Output) -> None:
    summary = summarise(results.runs, ["dataset", "method"])
    output.csv("summary", summary.sort_values(["dataset", "method", "metric"]))
    quality = ["sil", "sil_exact", "acc", "nmi", "ari"]
    output.table("main_table", metric_table(results, summary, "Clustering quality", quality))
    timed = [*HEADLINE_METRICS, "seconds"]
    output.table(
        "intervals", metric_table(results, summary, "Intervals and run times", timed, True)
    )
    output.table("ami_db", metric_table(results, summary, "AMI and Davies-Bouldin", ["ami", "db"]))
