"""The `ksil` command. It alone in this package may import `data_prep`."""
