"""Every name of a release can still be imported, and takes the arguments that it took."""

import importlib
import inspect
from functools import reduce

import pytest

from tests.conftest import ROOT

LISTS = {"d94bc1a": "names.txt", "1c46411": "1c46411/names.txt"}
MODULES = [
    pytest.param(line.split(), id=f"{release} {line.split()[0]}")
    for release, file in LISTS.items()
    for line in (ROOT / "tests/released" / file).read_text().splitlines()
]


def check_parameters(found, released, entry):
    """`released` is as in `a,b,*,c`. Each goes in by name, and those before the * by position."""
    positional, _, by_name = (
        list(filter(None, part.split(","))) for part in released.partition("*")
    )
    now = [p for p in inspect.signature(found).parameters.values() if p.name != "self"]
    signature = inspect.Signature(now)
    assert [p.name for p in now[: len(positional)]] == positional, entry
    signature.bind(**dict.fromkeys(positional + by_name))


@pytest.mark.parametrize("line", MODULES)
def test_released_names_and_parameters_remain(line):
    if line[0] == "ksil.preprocessing.image_models":
        pytest.importorskip("torch", reason="the image extra is not installed")
    module = importlib.import_module(line[0])
    for entry in line[1:]:
        name, is_called, parameters = entry.rstrip(")").partition("(")
        found = reduce(getattr, name.split("."), module)
        if is_called:
            check_parameters(found, parameters, entry)
