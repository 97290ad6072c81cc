"""The `ksil` command: it parses arguments, calls the recipe and prints."""
