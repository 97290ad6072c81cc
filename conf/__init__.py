"""Hydra config groups. A package, so that they ship in the wheel."""

import pkgutil

__path__ = pkgutil.extend_path(__path__, __name__)  # Lets through a user's folder of this name.
