"""The rivals that K-Sil is compared with, as scikit-learn estimators.

The names in `__all__` are public, and everything else is internal.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from baselines.birch import AdaptiveBirch
    from baselines.composite import CompSilKMeans
    from baselines.ilof import ILOFKMeans
    from baselines.leiden import Leiden
    from baselines.lof import LOFKMeans
    from baselines.medoids import KMedoids
    from baselines.mixed import GowerPAM, KPrototypes
    from baselines.mixture import FullMixture
    from baselines.ow import OWKMeans
    from baselines.padded_evoc import PaddedEVoC
    from baselines.restarted import RestartedKMeans
    from baselines.umap_hdbscan import UMAPHDBSCAN
    from baselines.ward import Ward
    from baselines.wide_hdbscan import WideHDBSCAN
    from baselines.xmeans import XMeans

__all__ = [
    "UMAPHDBSCAN",
    "AdaptiveBirch",
    "CompSilKMeans",
    "FullMixture",
    "GowerPAM",
    "ILOFKMeans",
    "KMedoids",
    "KPrototypes",
    "LOFKMeans",
    "Leiden",
    "OWKMeans",
    "PaddedEVoC",
    "RestartedKMeans",
    "Ward",
    "WideHDBSCAN",
    "XMeans",
]
__path__ = pkgutil.extend_path(__path__, __name__)  # Lets through a user's folder of this name.
_HOMES = {
    "AdaptiveBirch": "baselines.birch",
    "CompSilKMeans": "baselines.composite",
    "FullMixture": "baselines.mixture",
    "GowerPAM": "baselines.mixed",
    "ILOFKMeans": "baselines.ilof",
    "KMedoids": "baselines.medoids",
    "KPrototypes": "baselines.mixed",
    "LOFKMeans": "baselines.lof",
    "Leiden": "baselines.leiden",
    "OWKMeans": "baselines.ow",
    "PaddedEVoC": "baselines.padded_evoc",
    "RestartedKMeans": "baselines.restarted",
    "UMAPHDBSCAN": "baselines.umap_hdbscan",
    "Ward": "baselines.ward",
    "WideHDBSCAN": "baselines.wide_hdbscan",
    "XMeans": "baselines.xmeans",
}


def __getattr__(name: str) -> Any:
    # On demand, so that a rival loads no other's package, and none of our kernels.
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
