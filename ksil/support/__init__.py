"""What the command and the benchmark share: the terminal, plots, pages, cache and network."""
