"""The benchmark's datasets: their sources, and the cache of prepared matrices."""

import pkgutil

import ksil.aliases  # noqa: F401

__path__ = pkgutil.extend_path(__path__, __name__)  # Lets through a user's folder of this name.
