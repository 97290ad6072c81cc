"""Chooses among the saved rows, for tables, figures and `load_results`."""
