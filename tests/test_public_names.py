"""Holds `__all__`, the reference and the docstrings together."""

import inspect
import re
from functools import cached_property
from pkgutil import resolve_name

import pytest
import yaml

from tests.conftest import ROOT, parameters_of

# Each public module, and the page that lists its names.
OVERVIEWS = {
    "ksil": "api.md",
    "ksil.metrics": "api.md",
    "ksil.errors": "api.md",
    "experiments": "api-benchmark.md",
    "data_prep": "api-benchmark.md",
    "baselines": "api-benchmark.md",
}
# What the site renders from docstrings: `::: name`, with any options under it.
RENDERED = {
    name: (yaml.safe_load(options) or {}).get("options", {})
    for page in (ROOT / "docs/reference").glob("*.md")
    for name, options in re.findall(r"^::: (\S+)\n((?: .*\n)*)", page.read_text("utf-8"), re.M)
}
PUBLIC = [f"{module}.{name}" for module in OVERVIEWS for name in resolve_name(module).__all__]
# A public class's members are public if the reference lists them.
MEMBERS = [
    f"{name}.{member}"
    for name, options in RENDERED.items()
    for member in options.get("members", [])
]
PROPERTIES = (property, cached_property)


def named_in(page):
    """The words that a page sets as code, outside its examples."""
    text = re.sub(r"```.*?```", "", (ROOT / "docs" / page).read_text("utf-8"), flags=re.DOTALL)
    return set(re.findall(r"\w+", " ".join(re.findall(r"`(.*?)`", text))))


def test_the_site_renders_the_public_names_and_no_others():
    assert set(RENDERED) - set(PUBLIC) - set(OVERVIEWS) == set()
    # By object, since one may have two public names.
    rendered = [
        resolve_name(n) for n in PUBLIC if n in RENDERED or n.rpartition(".")[0] in RENDERED
    ]
    assert [name for name in PUBLIC if resolve_name(name) not in rendered] == []


@pytest.mark.parametrize("module, page", OVERVIEWS.items())
def test_the_overview_has_every_public_name(module, page):
    names = {name.rpartition(".")[2] for name in PUBLIC + MEMBERS if name.startswith(f"{module}.")}
    assert names - named_in(page) == set()


@pytest.mark.parametrize("module", ["ksil", "ksil.metrics", "ksil.errors"])
def test_the_overview_lists_no_internal_name(module):
    page = (ROOT / "docs/api.md").read_text("utf-8")
    table = re.search(rf"\| Name in `{module}` \|.*\n((?:\|.*\n)+)", page)[1]
    first_cells = " ".join(row.split("|")[1] for row in table.splitlines())
    assert sorted(re.findall(r"`(\w+)[`(]", first_cells)) == sorted(resolve_name(module).__all__)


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
