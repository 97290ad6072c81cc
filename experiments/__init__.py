"""The benchmark: `harness` runs and saves trials, `studies` define them, `display` shows them."""
