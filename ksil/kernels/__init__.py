"""Compiled passes over the rows. Only `ksil.points` calls them."""
