"""Where the released paths and names of `experiments` lead. See `ksil.support.aliases`."""

MOVED = {
    "experiments.display.console": "ksil.support.terminal",
    "experiments.harness.job": "experiments.job",
}

FORMER_NAMES: dict[str, dict[str, str]] = {}
