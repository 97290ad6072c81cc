"""A fitted model, which gives the rows of any table their clusters."""

from ksil.explain.rules import RuleSet
from ksil.recipe.matrix_model import MatrixModel
from ksil.recipe.prediction import Predictor
from ksil.recipe.ruled import Ruled
from ksil.recipe.source import Source
from ksil.tables.table import listed


class Model(MatrixModel, Predictor, Ruled):
    """Found clusters, with all that is needed to place new rows. `load` gives one.

    Attributes
    ----------
    names : tuple of str
        The clusters' names. A model of format 1 has none.

    Examples
    --------
    >>> import ksil
    >>> result = ksil.cluster({"grams": [150, 170, 140, 160, 8, 9, 7]}, k=2, save="fruit.ksil")
    >>> ksil.load("fruit.ksil")
    <K-Sil model: 2 clusters of grams>
    """

    __slots__ = ()

    def _model(self, needs_names: bool) -> MatrixModel:
        return self

    def _rules(self) -> tuple[RuleSet | None, Source]:
        return self.rule_set, self.source

    def __repr__(self) -> str:
        return f"<K-Sil model: {self.in_use.sum()} clusters of {listed(self.source.columns, 8)}>"
