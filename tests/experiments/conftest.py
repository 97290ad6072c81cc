import subprocess
import sys

import pytest

from tests.conftest import ROOT


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "out/published/main_table"


@pytest.fixture
def mine(tmp_path, bench):
    """A user's config folder. `mine.write(name, text)` adds a file, and `mine(*words)` runs."""

    def run(*words):
        return bench("--config-dir", str(run.folder), *words)

    def write(name, text):
        (run.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (run.folder / name).write_text(text, "utf-8")

    def launch(*words, **options):
        ours = ["--config-dir", run.folder, f"results_dir={tmp_path / 'out'}"]
        return subprocess.Popen(
            [sys.executable, ROOT / "run.py", *ours, *words], cwd=tmp_path, text=True, **options
        )

    run.folder, run.write, run.launch = tmp_path / "mine", write, launch
    run.folder.mkdir()
    return run
