"""Makes the shipped scores from a run: `python -m experiments.harness.packing DIR`."""

import argparse
import sys
from pathlib import Path

from data_prep import suites
from experiments.harness import fingerprints, reference
from experiments.harness.config.catalogue import default_config
from experiments.harness.config.plan import Plan
from experiments.harness.csv_files import ORIGIN
from experiments.harness.errors import UsageError
from experiments.harness.fingerprints import Fingerprint, sources_in
from experiments.harness.identity import (
    HARNESS,
    THREADS,
    Identity,
    metric_definitions,
    metric_versions,
)
from experiments.harness.reference import Section
from experiments.harness.results import load_store, saved_plan
from experiments.harness.store import Store, trials_of
from ksil import __version__
from ksil.support.terminal import command_output, say

_COMMONPLACE = ("joblib", "llvmlite", "numba", "numpy", "pandas", "scipy", "threadpoolctl")


def ship(results_dir: str | Path) -> None:
    """Ship the latest fits of each experiment that has `reuse: true`."""
    fingerprints.refresh()
    experiments = default_config()["catalogue"]["experiment"]
    names = [name for name, entry in experiments.items() if entry.get("reuse")]
    plans = [saved_plan(results_dir, name, "published") for name in names]
    sections = {p.name: _section(p) for p in plans if _has_identities(Store(p.folder()))}
    if not sections:
        raise UsageError(f"{results_dir} holds no results of {' or '.join(names)}.")
    reference.write_sections(sections)
    say(f"Saved {reference.PATH} ({reference.PATH.stat().st_size / 1e3:,.0f} kB)")


def _has_identities(store: Store) -> bool:
    """Rows of formats 1 and 2 have none, and so could serve no trial."""
    return "identity" in store.csv_file().header


def _section(plan: Plan) -> Section:
    store = Store(plan.folder())
    manifest = store.manifest()
    if tables := store.further_tables():
        raise UsageError(f"{plan.name} saves {', '.join(tables)}, and only scores can be shipped.")
    fits = _latest_fits(plan, store)
    scorings = metric_versions(plan).items()
    is_scored = any(scorings <= each.items() for each in manifest["versions"].values())
    if not (fits and (is_scored or manifest.get("metrics") == metric_definitions(plan))):
        raise UsageError(f"{store.folder} has no current fits. Run it again with reuse=false.")
    header = (name for name in store.csv_file().header if not name.startswith("param_"))
    section = Section(
        columns=[
            *(name for name in header if name not in (*ORIGIN, "trial")),
            "reference",
            "cause",
        ],
        metrics=metric_definitions(plan),
        defaults=manifest["defaults"],
    )
    for identity, row in fits.items():
        code = manifest["versions"][identity.code]
        row = row | {"reference": _made_with(code)}
        section.rows.append([row.get(name, "") for name in section.columns])
        section.sources[identity.code] = sources_in(code)
        section.checksums[identity.data] = manifest["data_sketches"][identity.data]
    say(f"{plan.name}: {len(fits):,} trials are shipped.")
    return section


def _latest_fits(plan: Plan, store: Store) -> dict[Identity, dict[str, str]]:
    """The rows that tables show, of the built-in datasets and methods, less the served ones."""
    datasets = {*plan.config["dataset"], *suites.all_members()}
    shown = {
        name
        for request, group in load_store(plan, store).selection.chosen
        if group["dataset"] in datasets and group["method"] in plan.config["method"]
        if "folder" not in request["config"].get("method", {}).get(group["method"], {})
        for _, name in trials_of(group)
    }
    return {
        identity: row
        for row in store.rows() + store.rows("failures")
        if row["trial"] in shown and not row.get("reference") and (identity := Identity.of_row(row))
    }


def _made_with(code: Fingerprint) -> str:
    """The packages that tell most about a fit, with their versions."""
    sources = sources_in(code)
    packages = {"ksil": __version__} if sources else {}
    packages |= {name: v for name, v in code.items() if name not in (*sources, HARNESS, THREADS)}
    telling = [name for name in packages if name not in _COMMONPLACE] or list(packages)
    return ", ".join(f"{name} {packages[name]}" for name in telling)


@command_output()
def main() -> None:
    parser = argparse.ArgumentParser(description="Ship a finished run's scores in the package.")
    parser.add_argument("results_dir")
    try:
        ship(parser.parse_args().results_dir)
    except UsageError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
