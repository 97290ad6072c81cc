"""The functions of `data_prep.prepare` in which a dataset's spec is called `recipe`."""

import pandas as pd

from data_prep.dataset import Dataset, DatasetSpec
from data_prep.prepare import prepare_dataset
from data_prep.raw_tables import load_raw_table


def prepare(recipe: DatasetSpec) -> Dataset:
    return prepare_dataset(recipe)


def load_table(recipe: DatasetSpec) -> tuple[pd.DataFrame, str]:
    return load_raw_table(recipe)
