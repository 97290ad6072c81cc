"""The benchmark. Imports point one way: `report`, `studies`, `display`, `harness`."""

import pkgutil

import ksil.aliases  # noqa: F401

__path__ = pkgutil.extend_path(__path__, __name__)  # Lets through a user's folder of this name.
