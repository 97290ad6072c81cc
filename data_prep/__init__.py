"""The benchmark's datasets: their sources, and the cache of prepared matrices."""

import pkgutil

from ksil.support import aliases

__path__ = pkgutil.extend_path(__path__, __name__)  # Lets through a user's folder of this name.
aliases.register(__name__)
