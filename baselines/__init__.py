"""The k-means variants that K-Sil is compared with."""

import pkgutil

from baselines.ilof import ILOFKMeans
from baselines.lof import LOFKMeans
from baselines.ow import OWKMeans
from baselines.restarted import RestartedKMeans

__all__ = ["ILOFKMeans", "LOFKMeans", "OWKMeans", "RestartedKMeans"]
__path__ = pkgutil.extend_path(__path__, __name__)  # Lets through a user's folder of this name.
