"""Times a Parquet folder that is larger than its workers' memory."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pyarrow.parquet import read_metadata
from sklearn.datasets import make_blobs

import ksil
from experiments.display.summary import number
from experiments.display.table import Table
from scripts.speed.measuring import timed

_PARTS, _PART_ROWS, _COLUMNS, _K = 200, 100_000, 12, 8
_WORKERS, _WORKER_MB = 2, 800


def _write_parts(folder: Path) -> None:
    centers = np.random.default_rng(0).uniform(-10, 10, (_K, _COLUMNS))
    for part in range(_PARTS):
        X = make_blobs(_PART_ROWS, centers=centers, cluster_std=5, random_state=part)[0]
        frame = pd.DataFrame(X).add_prefix("x")
        frame.to_parquet(folder / f"part-{part}.parquet", use_dictionary=False)


def _cluster(frame: Any, output: Path) -> None:
    ksil.cluster(frame, _K, output=output)


def past_memory() -> Table:
    import dask.dataframe as dd
    from distributed import Client, LocalCluster

    workers = {"n_workers": _WORKERS, "threads_per_worker": 1, "memory_limit": f"{_WORKER_MB}MB"}
    with (
        tempfile.TemporaryDirectory() as name,
        LocalCluster(host="127.0.0.1", dashboard_address=None, **workers) as cluster,
        Client(cluster),
    ):
        (folder := Path(name, "parts")).mkdir()
        _write_parts(folder)
        frame, output = dd.read_parquet(folder), Path(name, "clustered.parquet")
        clustering = timed(lambda: _cluster(frame, output))[0]
        n_rows = read_metadata(output).num_rows
        output.unlink()
        copying = timed(lambda: frame.to_parquet(Path(name, "copy")))[0]
    sizes = (n_rows * _COLUMNS * 8e-6, _WORKERS * _WORKER_MB)
    row = [
        f"{n_rows:,}",
        *(f"{mb:,.0f}" for mb in sizes),
        number(clustering, 0),
        number(copying, 0),
    ]
    header = ["Rows written", "Data, MB", "Workers together, MB", "ksil.cluster", "Dask's own copy"]
    return Table("Seconds to cluster and write a Parquet folder", header, [row], n_keys=0)
