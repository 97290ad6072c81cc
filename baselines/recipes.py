"""The recipe with one of its parts left out."""

from typing import Any

from ksil.auto.consensus import VOTERS, Parts
from ksil.recipe.estimator import AutoKSil

WITHOUT = {
    "nothing": Parts(),
    "K-Sil's weights": Parts(weights=False),
    "unskewing": Parts(unskew=False),
    "the graph's pieces": Parts(pieces=False),
    "keeping clear clusters": Parts(keep_clear=False),
    "the vote": Parts(voters=()),
    "averaging over neighbours": Parts(smooth=False),
    "the voters' mixtures": Parts(mixtures=False),
    "latent classes": Parts(latent_classes=False),
    **{f"the voter on {v}": Parts(voters=tuple(o for o in VOTERS if o != v)) for v in VOTERS},
}


class PartialRecipe(AutoKSil):
    """`without` is a key of `WITHOUT`. The other parameters are those of `ksil.AutoKSil`."""

    def __init__(
        self,
        n_clusters: int | range | str = "auto",
        *,
        without: str = "nothing",
        kind: str = "table",
        random_state: Any = 0,
    ) -> None:
        super().__init__(n_clusters, kind=kind, random_state=random_state)
        self.without = without

    def _parts(self) -> Parts:
        if self.without not in WITHOUT:
            raise ValueError(f"Bad without: '{self.without}'. Choose from: {', '.join(WITHOUT)}.")
        return WITHOUT[self.without]
