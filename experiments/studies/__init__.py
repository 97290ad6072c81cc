"""A module for each experiment, with the hooks that the harness's `Study` declares."""
