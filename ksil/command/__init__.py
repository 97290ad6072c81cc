"""The `ksil` command: it parses arguments, calls the recipe and prints."""

import ksil.aliases  # noqa: F401
