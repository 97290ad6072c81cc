"""Compiled passes over the rows. K-Sil reaches the data only through `ksil.core.points`."""
