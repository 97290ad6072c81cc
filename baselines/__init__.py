"""The rivals that K-Sil is compared with, as scikit-learn estimators.

The names in `__all__` are public, and everything else is internal.
"""

import pkgutil

from baselines.birch import AdaptiveBirch
from baselines.ilof import ILOFKMeans
from baselines.leiden import Leiden
from baselines.lof import LOFKMeans
from baselines.mixture import FullMixture
from baselines.ow import OWKMeans
from baselines.padded_evoc import PaddedEVoC
from baselines.restarted import RestartedKMeans
from baselines.umap_hdbscan import UMAPHDBSCAN

__all__ = [
    "UMAPHDBSCAN",
    "AdaptiveBirch",
    "FullMixture",
    "ILOFKMeans",
    "LOFKMeans",
    "Leiden",
    "OWKMeans",
    "PaddedEVoC",
    "RestartedKMeans",
]
__path__ = pkgutil.extend_path(__path__, __name__)  # Lets through a user's folder of this name.
