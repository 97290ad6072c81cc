"""Real tables are read whole from the files that their makers publish."""

import pandas as pd
import pytest

from ksil.tables.options import ReadOptions
from ksil.tables.readers import read_table
from tests.conftest import ROOT

CATALOGUE = ROOT.parent / "shared/datasets/tables/catalogue.csv"
ENTRIES = (
    list(pd.read_csv(CATALOGUE, keep_default_na=False).itertuples()) if CATALOGUE.exists() else []
)


@pytest.mark.parametrize("entry", ENTRIES or [None], ids=lambda entry: entry and entry.name)
def test_each_has_the_catalogues_rows_columns_and_classes(shared, entry):
    table = read_table(shared / "datasets/tables" / entry.path, ReadOptions())
    labels = [table.find(name) for name in entry.label.split("+")]
    dropped = [table.find(name) for name in entry.drop.split("|") if name]
    assert table.is_data.sum() == len(table.cells) == entry.rows
    assert len(table.names) - len({*labels, *dropped}) == entry.columns
    assert len(table.cells[labels].drop_duplicates()) == entry.classes
    assert table.notes == []
