import inspect
import re
from dataclasses import fields

import pytest

import ksil
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_estimators_page_runs():
    names = {}
    for code in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/estimator.md").read_text("utf-8"), re.DOTALL
    ):
        exec(code, names)
    assert names["choice"].k == names["model"].n_clusters == 3


def test_the_reference_explains_every_option():
    entries = re.findall(r"^([\w, ]+) : ", inspect.getdoc(ksil.cluster), re.MULTILINE)
    options = {field.name for field in fields(ksil.Options)}
    assert {"k", "separator", "output"} <= options  # Its own, and those that it inherits.
    assert options - set(", ".join(entries).split(", ")) == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    # The site's build draws the reference's pages, and checks the links to those.
    targets = [target for target in targets if "results/reference/" not in target]
    assert [target for target in targets if not (page.parent / target).exists()] == []
