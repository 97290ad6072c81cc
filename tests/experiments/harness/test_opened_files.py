"""A trial is stale once a file that its method read in the config folder has changed."""

import json
import sys

import pytest

from experiments import load_results
from experiments.harness.identity import of_command

METHOD = """
import json
from pathlib import Path

def read():
    return json.loads(Path(__file__).with_suffix(".js" + "on").read_text())

AT_IMPORT = {early}

def cluster(X, n_clusters):
    with open(Path(__file__).with_name("log.txt"), "a") as log:
        log.write("fitted")
    Path(__file__).with_name("log.txt").read_text()
    return X[:, 0].argsort().argsort() * (AT_IMPORT or read())["slices"] // len(X)
"""


@pytest.mark.parametrize("early, n_jobs", [("None", 0), ("read()", 1)])
def test_an_edited_settings_file_is_seen(mine, tmp_path, early, n_jobs):
    mine.write("cut.py", METHOD.format(early=early))
    mine.write("method/cut.yaml", "function: cut.cluster")

    def run(slices):
        mine.write("cut.json", json.dumps({"slices": slices}))
        words = ("datasets=[wine]", "methods=[cut]", "seeds=0", "experiment.followed_by=[]")
        status, _, said = mine(*words, f"n_jobs={n_jobs}")
        assert status == 0, said
        return load_results(tmp_path / "out").runs["clusters_found"].item(), said

    assert run(3)[0] == 3
    mine.write("notes.txt", "No method reads this.")
    assert "0 trials to run" in run(3)[1]
    found, said = run(5)
    assert found == 5 and "cut.json changed" in said


@pytest.mark.parametrize("script", ["pam.R", "pam.py"])
def test_a_commands_settings_count(mine, script):
    mine.write(script, 'settings = read("pam.toml")')
    versions = []
    for rounds in (1, 2):
        mine.write("pam.toml", f"rounds = {rounds}")
        versions.append(of_command([sys.executable, script, "{data}"], str(mine.folder)))
    assert versions[0] != versions[1]
