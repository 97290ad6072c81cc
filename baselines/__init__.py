"""The k-means variants that K-Sil is compared with."""

from baselines.ilof import ILOFKMeans
from baselines.lof import LOFKMeans
from baselines.ow import OWKMeans
from baselines.restarted import RestartedKMeans

__all__ = ["ILOFKMeans", "LOFKMeans", "OWKMeans", "RestartedKMeans"]
