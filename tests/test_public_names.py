"""Holds `__all__`, the reference and the docstrings together."""

import inspect
import re
from functools import cached_property
from pkgutil import resolve_name

import pytest
import yaml

from tests.conftest import ROOT, parameters_of

MODULES = ["ksil", "ksil.metrics", "ksil.errors", "experiments", "data_prep", "baselines"]
# What the site renders from docstrings: `::: name`, with any options under it.
RENDERED = {
    name: (yaml.safe_load(options) or {}).get("options", {})
    for page in (ROOT / "docs/reference").glob("*.md")
    for name, options in re.findall(r"^::: (\S+)\n((?: .*\n)*)", page.read_text("utf-8"), re.M)
}
PUBLIC = [f"{module}.{name}" for module in MODULES for name in resolve_name(module).__all__]
# A public class's members are public if the reference lists them.
MEMBERS = [
    f"{name}.{member}"
    for name, options in RENDERED.items()
    for member in options.get("members", [])
]
PROPERTIES = (property, cached_property)


def test_the_site_renders_the_public_names_and_no_others():
    assert set(RENDERED) - set(PUBLIC) - set(MODULES) == set()
    # By object, since one may have two public names.
    rendered = [
        resolve_name(n) for n in PUBLIC if n in RENDERED or n.rpartition(".")[0] in RENDERED
    ]
    assert [name for name in PUBLIC if resolve_name(name) not in rendered] == []


@pytest.mark.parametrize("name", PUBLIC + MEMBERS)
def test_the_docstring_explains_each_parameter(name):
    thing = resolve_name(name)
    if not (callable(thing) or inspect.ismodule(thing) or isinstance(thing, PROPERTIES)):
        return  # A constant has no docstring of its own.
    assert thing.__doc__
    is_made_by_users = RENDERED.get(name, {}).get("merge_init_into_class", True)
    function = thing.__init__ if inspect.isclass(thing) else thing
    if inspect.isfunction(function) and is_made_by_users:
        # A numpydoc entry starts its line: `name : type`, `one, other : type` or `**name`.
        entries = re.findall(r"^([\w*, ]+?)(?: :.*)?\n    \S", inspect.getdoc(thing), re.M)
        explained = set(re.findall(r"\w+", " ".join(entries)))
        assert parameters_of(function) - {"self"} - explained == set()
