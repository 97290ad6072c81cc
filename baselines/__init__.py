"""The instance-weighted k-means variants that the paper compares K-Sil with."""

from baselines.ilof import ILOFKMeans
from baselines.lof import LOFKMeans
from baselines.ow import OWKMeans

__all__ = ["ILOFKMeans", "LOFKMeans", "OWKMeans"]
