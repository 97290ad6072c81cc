"""Results chosen by their trials' identities."""

from experiments.harness.config.plan import Plan
from experiments.harness.query.results import Results
from experiments.harness.store.folder import Store


def select(plan: Plan, store: Store, identities: list[str]) -> Results:
    """The saved rows of these trials, in that order."""
    saved = store.read()
    rank = saved["trial"].map({identity: i for i, identity in enumerate(identities)})
    return Results(plan, store, saved.loc[rank.dropna().sort_values().index].reset_index(drop=True))
