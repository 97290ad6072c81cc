"""Follows each tutorial as a reader would, and checks the output that it shows."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.conftest import ROOT

# A block that follows "Save it as `name`:" is a file.
BLOCK = re.compile(r"(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def squeezed(text):
    return " ".join(text.split())


@pytest.fixture
def follow(command, bench):
    """Carries out a page's blocks in order, in an empty folder. Gives the page."""

    def run(program, *words):
        if program == "ksil":
            return command(*words)
        if program == "ksil-bench":
            return bench(*words, "results_dir=results/local")
        program = sys.executable if program == "python" else program
        done = subprocess.run([program, *words], capture_output=True, encoding="utf-8")
        return done.returncode, done.stdout, done.stderr

    def follow(name):
        page, printed = (ROOT / "docs" / name).read_text("utf-8"), ""
        for file, language, content in BLOCK.findall(page):
            if file:
                Path(file).parent.mkdir(parents=True, exist_ok=True)
                Path(file).write_text(content, "utf-8")
            elif language == "sh":
                for line in content.replace("\\\n", "").splitlines():
                    status, out, err = run(*shlex.split(line))
                    assert status == 0, err
                    printed = squeezed(f"{out} {err}")
            elif language == "text":
                assert [
                    line for line in content.splitlines() if squeezed(line) not in printed
                ] == []
            elif language == "python":
                exec(content, {})
        return page

    return follow


def test_from_a_customer_file_to_a_report(follow):
    follow("tutorial-analyst.md")
    segments = pd.read_csv("segments.csv", sep=";", decimal=",")
    assert segments.groupby("cluster_name")["basket_eur"].median().idxmax() == "Big baskets"
    assert segments.groupby("cluster_name")["orders_a_year"].median().idxmax() == "Frequent"
    for report in ("segments.html", "from_python.html"):
        assert "Big baskets" in Path(report).read_text("utf-8")


def test_from_a_new_method_to_a_table(follow):
    page = follow("tutorial-researcher.md")
    latex = Path(re.search(r"\\input\{(.*)\}", page)[1])
    assert r"\label{tab:leaderboard-ari}" in latex.read_text("utf-8")
    assert re.search(r"(\|.*\n)+", latex.with_suffix(".md").read_text("utf-8"))[0] in page
