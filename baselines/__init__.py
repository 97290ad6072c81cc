"""The rivals that K-Sil is compared with, as scikit-learn estimators.

The names in `__all__` are public, and everything else is internal.
"""

import pkgutil

from baselines.ilof import ILOFKMeans
from baselines.lof import LOFKMeans
from baselines.mixture import FullMixture
from baselines.ow import OWKMeans
from baselines.restarted import RestartedKMeans

__all__ = ["FullMixture", "ILOFKMeans", "LOFKMeans", "OWKMeans", "RestartedKMeans"]
__path__ = pkgutil.extend_path(__path__, __name__)  # Lets through a user's folder of this name.
