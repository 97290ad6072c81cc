"""The paper's figures and tables, under its numbers."""

from experiments.report import paper_figures as figures
from experiments.report import paper_tables as tables
from experiments.report.exhibit import Exhibit, Needs
from experiments.report.measures import PAPER_METHODS

_CONVERGENCE_PANELS = {
    3: ("mice_protein", "vehicle", "stl10"),
    10: ("leukemia", "ionosphere", "diabetes"),
    11: ("wine", "breast_cancer", "htru2"),
    12: ("sms_spam", "minds14", "bbc_news"),
    13: ("r8", "banking77", "clinc150"),
}
_ONE_RUN = "The run with the first seed. A dotted line marks its last iteration."
_MEAN_CURVE = (
    "K-Sil's mean over seeds, then datasets. Datasets with a small true k drop out on the left."
)
_MAIN = [Needs("main_table", PAPER_METHODS)]

FIGURES = sorted(
    [
        Exhibit(
            "figure",
            1,
            "Weights at a low and a high temperature",
            figures.weights,
            [Needs("temperature", datasets=["blobs"])],
            "Each point's weight over its cluster's mean weight. Red is high.",
        ),
        Exhibit(
            "figure",
            2,
            "ACC by percentile of s, before and after UMAP",
            figures.accuracy_by_margin,
            [Needs("confidence", ["kmeans"], ["mice_protein", "vehicle"])],
            "After a k-means run. Means and 95% t-intervals over seeds.",
        ),
        *(
            Exhibit(
                "figure",
                number,
                f"Centre movement and weight correlation: {', '.join(datasets)}",
                figures.settling,
                [Needs("convergence", datasets=datasets)],
                _ONE_RUN,
            )
            for number, datasets in _CONVERGENCE_PANELS.items()
        ),
        Exhibit(
            "figure",
            4,
            "ARI and SIL at a wrong k",
            figures.ari_and_sil_by_k,
            [Needs("misspecified_k")],
            _MEAN_CURVE,
        ),
        Exhibit(
            "figure",
            5,
            "K-Sil's change over k-means from k-means++ starts",
            figures.relative_changes,
            [Needs("kpp", ["kmeans", "ksil"])],
            "The relative change of the mean over seeds. Losses are red.",
        ),
        Exhibit(
            "figure",
            6,
            "K-Sil under outliers",
            figures.outliers,
            [Needs("stress", datasets=["mice_protein", "r8"])],
            "Mean ± sd over seeds. A replaced row is scored against its old class.",
        ),
        Exhibit(
            "figure",
            7,
            "Mean ranks by weighting signal and by τ0",
            figures.ablation_ranks,
            [Needs("ablation_signal", ["ksil", "a_ksil", "b_ksil"]), Needs("ablation_temperature")],
            "Ranks over SIL, ACC, NMI and ARI; higher is better. Mean ± SEM over seeds.",
        ),
        Exhibit(
            "figure",
            8,
            "The four metrics by η",
            figures.learning_rates,
            [Needs("ablation_learning_rate")],
            "Means over seeds, then datasets, ± the standard error that the seeds give.",
        ),
        Exhibit(
            "figure",
            9,
            "ACC at a wrong k",
            figures.acc_by_k,
            [Needs("misspecified_k")],
            _MEAN_CURVE,
        ),
        Exhibit(
            "figure",
            14,
            "SSE and silhouette by iteration",
            figures.objectives,
            [Needs("convergence", datasets=["bbc_news", "mice_protein", "htru2"])],
            f"The silhouette is SIL, the mean margin. {_ONE_RUN}",
        ),
    ],
    key=lambda exhibit: exhibit.number,
)
TABLES = [
    Exhibit(
        "table",
        1,
        "SIL, ACC, NMI and ARI",
        tables.quality,
        _MAIN,
        "SIL is the mean margin against a method's own centres, not the classical silhouette.",
    ),
    Exhibit("table", 2, "Intervals and run times", tables.intervals, _MAIN),
    Exhibit(
        "table",
        3,
        "s against the classical silhouette",
        tables.proxy,
        [Needs("proxy_vs_exact", ["kmeans"])],
    ),
    Exhibit(
        "table", 4, "AMI and Davies-Bouldin", tables.ami_and_db, _MAIN, "A lower DB is better."
    ),
    Exhibit(
        "table",
        5,
        "The τ0 rule's diagnostics",
        tables.temperature_rule,
        [Needs("initial_temperature")],
    ),
]
EXHIBITS = {exhibit.label: exhibit for exhibit in [*FIGURES, *TABLES]}
