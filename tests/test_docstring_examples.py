"""Runs the example of every docstring in the four packages."""

import doctest
import importlib
import warnings

import pytest

from tests.conftest import ROOT

MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in ("ksil", "baselines", "data_prep", "experiments")
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("module", MODULES)
def test_the_examples_give_what_they_show(module, tmp_path, monkeypatch):
    docstrings = doctest.DocTestFinder().find(importlib.import_module(module))
    examples = [docstring for docstring in docstrings if docstring.examples]
    assert examples
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    complaints = []
    for example in examples:
        (folder := tmp_path / example.name).mkdir()
        monkeypatch.chdir(folder)
        with warnings.catch_warnings():  # An example may change the filters.
            runner.run(example, out=complaints.append)
    assert not runner.failures, "".join(complaints)
