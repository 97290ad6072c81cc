"""Times whole processes, with an empty compile cache and later."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from data_prep.raw_tables import load_raw_table
from experiments.display.summary import number
from experiments.display.table import Table
from ksil.errors import Unavailable
from ksil.support.terminal import say
from scripts.speed.cases import plan_of
from scripts.speed.measuring import interleaved, timed

_TABLES = ("penguins", "titanic", "taxis")
_SCRIPT = """
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.preprocessing import scale
table = pd.read_csv("table.csv")
X = scale(table.select_dtypes("number"))
table["cluster"] = KMeans(3, n_init=10).fit_predict(pd.DataFrame(X).fillna(0))
table.to_csv("by_kmeans.csv", index=False)
"""
_COMMAND = "from ksil.command.main import main; main(['cluster', 'table.csv'])"


def _python(code: str, folder: str) -> None:
    settings = os.environ | {"NUMBA_CACHE_DIR": folder}
    command = [sys.executable, "-c", code]
    subprocess.run(command, check=True, cwd=folder, env=settings, capture_output=True)


def first_run() -> Table:
    rows = []
    for name in _TABLES:
        try:
            spec = plan_of("paper", [f"tables/{name}"]).dataset_spec(f"tables/{name}")
            table = load_raw_table(spec)[0]
        except Unavailable as reason:
            say(f"Skipped {name}: {reason}")
            continue
        with tempfile.TemporaryDirectory() as folder:
            table.to_csv(Path(folder, "table.csv"), index=False)
            works = {code: partial(_python, code, folder) for code in (_COMMAND, _SCRIPT)}
            works[_SCRIPT]()  # So that both find the libraries in the disk's cache.
            first = timed(works[_COMMAND])[0]
            later, script = (seconds for seconds, _ in interleaved(dict(works), 7).values())
        figures = (first, later, script, first / script, later / script)
        rows.append([f"{name}, {len(table):,} rows", *(number(each, 2) for each in figures)])
    header = ["Table", "First run", "Later", "KMeans script", "First / script", "Later / script"]
    note = "The command also searches for k and tests stability. The script is told k."
    return Table("Seconds of `ksil cluster FILE`", header, rows, note)
