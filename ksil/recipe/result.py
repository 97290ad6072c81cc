"""`ksil.cluster`, and what it returns."""

import html
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ksil.auto.consensus import Parts
from ksil.auto.sampling import SCORED_ROWS, sample_rows
from ksil.auto.stability import stability
from ksil.explain import profiles
from ksil.explain.names import Sketch, sketches
from ksil.metrics import mean_silhouette
from ksil.recipe import fitting, model, summary
from ksil.recipe.assignment import Assignment
from ksil.recipe.inputs import Data, read
from ksil.recipe.options import Options
from ksil.recipe.outputs import check_outputs, writing
from ksil.support.terminal import working


class Clustering(Assignment):
    """The clusters of one table. `labels` has −1 for a row that gets none, such as a total."""

    def __init__(self, data: Data, found: fitting.Found, seed: int = 0) -> None:
        super().__init__(data, found.fitted.model, found.placed)
        self.fitted, self._candidate, self._seed = found.fitted, found.candidate, seed
        self.choice, self.representation = self.fitted.choice, self.fitted.representation

    @classmethod
    def fit(cls, data: Data, options: Options) -> Self:
        asked = (options.k, options.representation, options.seed)
        found = fitting.find(data.source, data.X, *asked, Parts())
        return cls(data, found, options.seed).rename(options.names)

    @cached_property
    def stability(self) -> np.ndarray:
        """For each cluster, from 0 to 1: how well it comes back from half of the rows."""
        if self._candidate is None:
            return np.full(self.k, np.nan)
        with working("Testing the clusters' stability"):
            return stability(self._candidate, self.placed.labels, self.k, self._seed)

    @cached_property
    def silhouette(self) -> float:
        """The delivered clusters' classical silhouette, on a sample of the prepared rows."""
        rows = sample_rows(len(self.placed.labels), SCORED_ROWS, self._seed)
        return mean_silhouette(self.fitted.prepared[rows], self.placed.labels[rows])

    @cached_property
    def sketches(self) -> list[Sketch]:
        return sketches(self.data, self.placed.labels, self.k)

    @cached_property
    def profile(self) -> pd.DataFrame:
        """A row for each cluster: name, size, mean margin, stability, and its typical values."""
        labels, margins, _ = self.placed
        sizes = np.bincount(labels, minlength=self.k)
        margin = np.bincount(labels, margins, self.k) / np.maximum(sizes, 1)
        own = {"name": self.names, "size": sizes, "margin": margin, "stability": self.stability}
        typical = profiles.typical_values(profiles.columns_of(self.data), labels, self.k)
        named = {f"typical {name}" if name in own else name: each for name, each in typical.items()}
        return pd.DataFrame(own | named)[sizes > 0].rename_axis("cluster")

    def predict(self, data: Any, **options: Any) -> np.ndarray:
        """The clusters of other rows. The options are those for reading a file."""
        return self.model.predict(data, **options)

    def apply(self, data: Any, **options: Any) -> Assignment:
        """As `predict`, but with the other rows' `table`, `misfits` and `drift`."""
        return self._named_model().apply(data, **options)

    def save(self, path: str | Path) -> None:
        """Write the model, for `ksil.load` and `ksil predict`."""
        with writing(self._checked(path)) as target:
            model.save(self._named_model(), target)

    def report(self, path: str | Path) -> None:
        """Write one self-contained page that describes the clusters."""
        from ksil.report.page import write_page  # Late: it loads the plotting libraries.

        with working("Drawing the report", is_long=True), writing(self._checked(path)) as target:
            write_page(target, self, self._findings())

    def summary(self) -> list[str]:
        curve = summary.curve(self.choice, summary.space_of(self.model)) if self.choice else []
        roll = summary.roll(self.placed.labels, self.names, self.stability)
        return curve + self._findings() + roll + self._warnings()

    def write_all(self, options: Options) -> Iterator[Path]:
        # The quickest first, so that a later failure costs the least.
        writers = {options.save: self.save, options.output: self.write, options.report: self.report}
        for path, write in writers.items():
            if path:
                write(path)
                yield path

    def __repr__(self) -> str:
        return "\n".join([*self.data.table.notes, *self.data.account(), *self.summary()])

    def _repr_html_(self) -> str:
        lines = [
            *self._findings(),
            *self._warnings(),
            *([self.choice.verdict] if self.choice else []),
        ]
        above, below = (
            "<br>".join(map(html.escape, part))
            for part in (lines, self.data.table.notes + self.data.account())
        )
        profile = self.profile.to_html(float_format="{:.4g}".format, max_cols=20, max_rows=60)
        return f"<p>{above}</p>{profile}<p><small>{below}</small></p>"

    def _found_names(self) -> list[str]:
        return [sketch.name for sketch in self.sketches]

    def _named_model(self) -> model.Model:
        return self.model._replace(names=tuple(self.names))

    def _findings(self) -> list[str]:
        scores = summary.trust(self.silhouette, self.stability, self.model, len(self.data.X))
        return self.fitted.remarks + self._outcome() + scores


def cluster(data: Any, k: int | range | str = "auto", **options: Any) -> Clustering:
    """Cluster a DataFrame, an array or a file, as `ksil cluster` does.

    `options` are the command's, as keywords: the fields of `ksil.Options`.

    >>> result = cluster({"grams": [150, 170, 140, 8, 9, None], "width": [7, 8, 7, 2, 2, 2]}, k=2)
    >>> sorted(result.profile["size"])
    [3, 3]
    """
    checked = Options.of({"k": k, **options})
    inputs = [Path(data).expanduser()] if isinstance(data, str | Path) else []
    check_outputs(inputs, checked.output, checked.report, checked.save)
    result = Clustering.fit(read(data, checked), checked)
    list(result.write_all(checked))
    return result
