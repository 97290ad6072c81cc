"""Where the released paths and names of `data_prep` lead. See `ksil.support.aliases`."""

MOVED = {
    "data_prep.cache": "ksil.support.cache",
    "data_prep.encoders": "ksil.preprocessing.encoders",
    "data_prep.errors": "ksil.errors",
    "data_prep.network": "ksil.support.network",
    "data_prep.steps": "ksil.preprocessing.steps",
    "data_prep.tables": "ksil.tables",
}

FORMER_NAMES: dict[str, dict[str, str]] = {}
