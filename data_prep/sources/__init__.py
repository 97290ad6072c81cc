"""Where datasets come from. Each source gives a table with a `label` column.

The other columns are numeric or categorical features, or `text`, or `image` (the bytes of an
image file). A source of `NUMBERED` may add equally valid labelings, as `label1` and so on. Its
label 0 is noise.
"""

from collections.abc import Callable

import pandas as pd

from data_prep.sources.arrays import from_npz
from data_prep.sources.hosted_files import from_hosted_table, from_hosted_texts, from_uci
from data_prep.sources.huggingface import from_huggingface
from data_prep.sources.local import from_file, from_generator, from_sklearn, from_table
from data_prep.sources.openml import from_openml
from data_prep.sources.pictures import from_cifar10, from_stl10
from data_prep.sources.suites import from_gagolewski, from_jeon, from_matrix

NUMBERED = ("gagolewski", "matrix")
LOCAL_SOURCES: dict[str, Callable[..., pd.DataFrame]] = {
    "sklearn": from_sklearn,
    "generator": from_generator,
    "file": from_file,
    "table": from_table,
    "npz": from_npz,
    "matrix": from_matrix,
}
REMOTE_SOURCES: dict[str, Callable[..., pd.DataFrame]] = {
    "openml": from_openml,
    "uci": from_uci,
    "huggingface": from_huggingface,
    "stl10": from_stl10,
    "cifar10": from_cifar10,
    "jeon": from_jeon,
    "gagolewski": from_gagolewski,
    "hosted_table": from_hosted_table,
    "hosted_texts": from_hosted_texts,
}
