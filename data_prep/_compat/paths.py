"""Where the released paths and names of `data_prep` lead. See `ksil.support.aliases`."""

MOVED = {
    "data_prep.cache": "ksil.support.cache",
    "data_prep.encoders": "ksil.preprocessing.encoders",
    "data_prep.errors": "ksil.errors",
    "data_prep.network": "ksil.support.network",
    "data_prep.steps": "ksil.preprocessing.steps",
    "data_prep.tables": "ksil.tables",
}

FORMER_NAMES = {
    "data_prep.prepare": {
        "Recipe": "data_prep.dataset:DatasetSpec",
        "prepare": "data_prep._compat.prepare:prepare",
        "load_table": "data_prep._compat.prepare:load_table",
    },
}
