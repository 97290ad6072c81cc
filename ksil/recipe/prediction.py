"""Gives other rows the clusters of a result or of a saved model."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ksil.errors import DriftWarning
from ksil.recipe.assignment import Assignment
from ksil.recipe.inputs import read
from ksil.recipe.matrix_model import MatrixModel
from ksil.recipe.options import Options, takes_options
from ksil.recipe.outputs import check_outputs, input_paths


class Predictor:
    """What `Model` and `Clustering` share."""

    __slots__ = ()

    @takes_options
    def predict(
        self,
        data: Any,
        *,
        label: str | int | None = None,
        names: Any = None,
        separator: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        header_row: int | None = None,
        skip_rows: Any = None,
        missing: Any = None,
        output: str | Path | None = None,
    ) -> np.ndarray:
        """Find the clusters of other rows.

        Parameters
        ----------
        data : DataFrame, array-like, str or Path
            Rows that have the fitted columns. Those are found by name, in any order.
        label : str or int, optional
            A column of true classes, to score against.
        names : list or dict, optional
            Other names for the clusters, in order or by their numbers.
        separator, decimal, encoding, sheet, header_row, skip_rows, missing : optional
            How a file is read, as in `cluster`.
        output : str or Path, optional
            A file to which the rows are written with their clusters.

        Returns
        -------
        ndarray of shape (n_rows,)
            Each row's cluster, or −1 for a row that gets none, such as a total. For a Dask
            DataFrame, it is a lazy Dask array.

        Warns
        -----
        DriftWarning
            If the rows are unlike those that were fitted.

        Examples
        --------
        >>> import ksil
        >>> result = ksil.cluster({"grams": [150, 170, 140, 160, 8, 9, 7]}, k=2)
        >>> result.predict({"grams": [155, 8]}).tolist()
        [0, 1]
        """
        options = Options.of(
            {
                "label": label,
                "names": names,
                "separator": separator,
                "decimal": decimal,
                "encoding": encoding,
                "sheet": sheet,
                "header_row": header_row,
                "skip_rows": skip_rows,
                "missing": missing,
                "output": output,
            }
        )
        assigned = _assign(self._model(needs_names=output is not None), data, options)
        if assigned.drift:
            warnings.warn(assigned.drift, DriftWarning, stacklevel=3)
        return assigned.labels

    @takes_options
    def apply(
        self,
        data: Any,
        *,
        label: str | int | None = None,
        names: Any = None,
        separator: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        header_row: int | None = None,
        skip_rows: Any = None,
        missing: Any = None,
        output: str | Path | None = None,
    ) -> Assignment:
        """Find the clusters of other rows, with their table, misfits and drift.

        Parameters
        ----------
        data : DataFrame, array-like, str or Path
            Rows that have the fitted columns. Those are found by name, in any order.
        label : str or int, optional
            A column of true classes, to score against.
        names : list or dict, optional
            Other names for the clusters, in order or by their numbers.
        separator, decimal, encoding, sheet, header_row, skip_rows, missing : optional
            How a file is read, as in `cluster`.
        output : str or Path, optional
            A file to which the rows are written with their clusters.

        Returns
        -------
        Assignment

        Examples
        --------
        >>> import ksil
        >>> result = ksil.cluster({"grams": [150, 170, 140, 160, 8, 9, 7]}, k=2)
        >>> result.apply({"grams": [155, 8]}).table["cluster_name"].tolist()
        ['high grams', 'low grams']
        """
        options = Options.of(
            {
                "label": label,
                "names": names,
                "separator": separator,
                "decimal": decimal,
                "encoding": encoding,
                "sheet": sheet,
                "header_row": header_row,
                "skip_rows": skip_rows,
                "missing": missing,
                "output": output,
            }
        )
        return _assign(self._model(needs_names=True), data, options)

    @takes_options
    def predict_proba(
        self,
        data: Any,
        *,
        separator: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        header_row: int | None = None,
        skip_rows: Any = None,
        missing: Any = None,
    ) -> np.ndarray:
        """Find how far other rows belong to each cluster. See `Assignment.memberships`.

        Parameters
        ----------
        data : DataFrame, array-like, str or Path
            Rows that have the fitted columns. Those are found by name, in any order.
        separator, decimal, encoding, sheet, header_row, skip_rows, missing : optional
            How a file is read, as in `cluster`.

        Returns
        -------
        ndarray of shape (n_rows, n_clusters)
            A row sums to 1, and is highest at its cluster.

        Examples
        --------
        >>> import ksil
        >>> result = ksil.cluster({"grams": [150, 170, 140, 160, 8, 9, 7]}, k=2)
        >>> result.predict_proba({"grams": [155, 8]}).round(2).tolist()
        [[1.0, 0.0], [0.0, 1.0]]
        """
        options = Options.of(
            {
                "separator": separator,
                "decimal": decimal,
                "encoding": encoding,
                "sheet": sheet,
                "header_row": header_row,
                "skip_rows": skip_rows,
                "missing": missing,
            }
        )
        return _assign(self._model(needs_names=False), data, options).memberships

    def _model(self, needs_names: bool) -> MatrixModel:
        raise NotImplementedError


def _assign(model: MatrixModel, data: Any, options: Options) -> Assignment:
    check_outputs(input_paths(data), options.output)
    assigned = Assignment(read(data, options, model.source), model).rename(options.names)
    if options.output:
        assigned.write(options.output)
    return assigned
