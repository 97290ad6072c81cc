"""The recipe with one of its parts left out."""

from typing import Any

from ksil.auto.consensus import VOTERS, Ingredients
from ksil.recipe.estimator import AutoKSil

WITHOUT = {
    "nothing": Ingredients(),
    "K-Sil's weights": Ingredients(weights=False),
    "codes as gaps": Ingredients(codes=False),
    "filling from near rows": Ingredients(donors=False),
    "counting copies once": Ingredients(copies=False),
    "setting noise aside": Ingredients(unrelated=False),
    "far groups": Ingredients(far_groups=False),
    "unskewing": Ingredients(unskew=False),
    "the graph's pieces": Ingredients(pieces=False),
    "keeping clear clusters": Ingredients(keep_clear=False),
    "the vote": Ingredients(voters=()),
    "averaging over neighbours": Ingredients(smooth=False),
    "the voters' mixtures": Ingredients(mixtures=False),
    "latent classes": Ingredients(latent_classes=False),
    **{f"the voter on {v}": Ingredients(voters=tuple(o for o in VOTERS if o != v)) for v in VOTERS},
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

    def _ingredients(self) -> Ingredients:
        if self.without not in WITHOUT:
            raise ValueError(f"Bad without: '{self.without}'. Choose from: {', '.join(WITHOUT)}.")
        return WITHOUT[self.without]
