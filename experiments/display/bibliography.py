"""A BibTeX file of what the results used: the datasets' suites, the methods and the metrics."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from experiments.display.credits import credit_of
from experiments.display.families import families
from experiments.display.output import Output
from experiments.harness.config.names import parse_names
from experiments.harness.query.results import Results

_TESTS = {"The tests over datasets": ["demsar2006"]}


def known_entries() -> dict[str, str]:
    """The entries of `references.bib`, by key."""
    text = Path(__file__).with_name("references.bib").read_text("utf-8")
    return {found[1]: found[0] for found in re.finditer(r"^@\w+\{(.+?),.*?^\}", text, re.M | re.S)}


def add_bibliography(results: Results, output: Output, metrics: Sequence[str]) -> None:
    """Each entry follows a comment on what it is cited for. What has no entry is named first."""
    config = results.plan.config
    cited: dict[str, Sequence[str]] = {
        **{name: credit_of(results, name).cite for name in results.datasets},
        **{m: parse_names(config["method"][m].get("cite")) for m in families(results)},
        **{
            results.metric_label(name): parse_names(config["metric"][name].get("cite"))
            for name in metrics
            if name in config["metric"]
        },
        **_TESTS,
    }
    uses = defaultdict(list)
    for user, keys in cited.items():
        for key in keys:
            uses[key].append(user)
    entries = known_entries()
    gaps = {
        "No entry is known for": [user for user, keys in cited.items() if not keys],
        "Add your own entries for the keys": [key for key in uses if key not in entries],
    }
    parts = [_comment(f"{words}: {', '.join(names)}.") for words, names in gaps.items() if names]
    parts += [
        f"{_comment(', '.join(users))}\n{entries[key]}"
        for key, users in uses.items()
        if key in entries
    ]
    output.files["references.bib"] = ("\n\n".join(parts) + "\n").encode()


def _comment(text: str) -> str:
    # BibTeX starts an entry at an @, even in a comment.
    lines = textwrap.wrap(text.replace("@", " at "), 98, break_on_hyphens=False)
    return "\n".join(f"% {line}" for line in lines)
