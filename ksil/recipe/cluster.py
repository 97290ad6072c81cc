"""`ksil.cluster`: the command, for Python."""

from pathlib import Path
from typing import Any

from ksil.recipe.inputs import read
from ksil.recipe.options import Options, takes_options
from ksil.recipe.outputs import check_outputs, input_paths
from ksil.recipe.refitting import inheriting
from ksil.recipe.result import Clustering


@takes_options
def cluster(
    data: Any,
    k: int | range | str = "auto",
    *,
    kind: str | None = None,
    label: str | int | None = None,
    text: str | int | None = None,
    use: Any = None,
    drop: Any = None,
    order: Any = None,
    dates: bool = False,
    representation: str = "auto",
    encoder: str | Path | None = None,
    weights: str | Path | None = None,
    seed: int = 0,
    names: Any = None,
    describe: Any = None,
    min_size: float | None = None,
    column_weights: Any = None,
    like: Any = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    skip_rows: Any = None,
    missing: Any = None,
    not_missing: Any = None,
    output: str | Path | None = None,
    report: str | Path | None = None,
    save: str | Path | None = None,
) -> Clustering:
    """Cluster a DataFrame, an array or a file, as `ksil cluster` does.

    It picks the columns that can be clustered, puts them on one footing, chooses the number of
    clusters unless that is given, and names each cluster after what sets it apart. A column is
    given by its name, or by its number from 1. Nothing is written unless you name a file.

    Parameters
    ----------
    data : DataFrame, array-like, str or Path
        A table, or the path of a table or of a folder of pictures. Of a Dask DataFrame, and of
        Parquet that is too large to hold, a sample is clustered, and then all the rows are
        labelled part by part.
    k : int, range or str, default="auto"
        The number of clusters; a range to search, such as ``range(2, 21)`` or ``"2-20"``; or
        "auto" for an open search.
    kind : {"table", "embedding"}, optional
        With "embedding", the rows are vectors, and only their direction counts. They are the one
        column of lists, or else all the numeric columns. The clusters are named from a column of
        texts beside them, which `text` may name. "table" is the default, less the note that it
        gives on data that looks like embeddings.
    label : str or int, optional
        A column of true classes. It is not clustered, and the clusters are scored against it.
    text : str or int, optional
        A column of texts, which are clustered by their meaning in place of the other columns.
    use : str, int or list, optional
        The only columns to cluster, even if they look like ids or dates.
    drop : str, int or list, optional
        Columns to leave out.
    order : dict, optional
        Some columns' levels from the lowest up, as in ``{"size": ["S", "M", "L"]}``. An ordered
        `Categorical` needs none.
    dates : bool, default=False
        Whether dates and times are clustered too.
    representation : {"auto", "as-is", "pca", "umap"}, default="auto"
        "auto" picks a way that suits the data. The others run plain K-Sil on the prepared rows,
        on their principal components, or after UMAP.
    encoder : str or Path, optional
        The name or folder of the model that embeds texts or pictures.
    weights : str or Path, optional
        The weights of an open_clip model for pictures: a tag, a file, or "random".
    seed : int, default=0
        The same seed gives the same clusters.
    names : list or dict, optional
        Your names for the clusters, in order or by their numbers.
    describe : str, int or list, optional
        Columns such as churn, which are shown for each cluster and are not clustered.
    min_size : float or int, optional
        The least size of a cluster: a share of the rows, such as 0.05, or a count of them.
    column_weights : dict, optional
        How much some columns count. With ``{"income": 2}`` it is as if income stood there twice.
    like : Clustering, Model, str or Path, optional
        An earlier result, or its saved model. Matching clusters keep their numbers and names, and
        `Clustering.changes` says which are new, gone or changed. Its columns, weights, `describe`
        and `min_size` hold unless you give others. So does its k, but for new and gone clusters.
    separator : str, optional
        The character between a text file's cells, or "tab" or "space". Detected by default.
    decimal : {".", ","}, optional
        The decimal mark. Detected by default, and asked for where the values leave it open.
    encoding : str, optional
        A text file's encoding, such as "utf-8" or "cp1252". Detected by default.
    sheet : str, optional
        A workbook's sheet. The default is the largest that is not hidden.
    header_row : int, optional
        The row that names the columns, from 1, or 0 if there is none. Detected by default.
    skip_rows : int or list, optional
        Rows that are not data, such as a total, by their numbers in the file. They get no cluster.
    missing : str or list, optional
        Further spellings of a missing value, such as "-999".
    not_missing : str or list, optional
        Words such as "NA" that are levels of a category, and not gaps.
    output : str or Path, optional
        Where to write the rows with their clusters: .csv, .tsv, .xlsx, .parquet or .jsonl.
    report : str or Path, optional
        Where to write one HTML page that describes the clusters.
    save : str or Path, optional
        Where to write the model, for `load` and `ksil predict`.

    Returns
    -------
    Clustering
        The labels, the table with its new columns, and each cluster's profile.

    Raises
    ------
    DataError
        If the data or an option cannot be used. The message names the cause. Where it names a
        flag such as ``--header-row``, pass ``header_row=``.

    Examples
    --------
    >>> import ksil
    >>> fruit = {"grams": [150, 170, 140, 160, 8, 9, None], "width": [7, 8, 7, 8, 2, 2, 2]}
    >>> result = ksil.cluster(fruit, k=2)
    >>> result.labels.tolist()
    [0, 0, 0, 0, 1, 1, 1]
    >>> result.profile["grams"].tolist()
    [155.0, 8.5]
    """
    options = Options.of(
        {
            "k": k,
            "kind": kind,
            "label": label,
            "text": text,
            "use": use,
            "drop": drop,
            "order": order,
            "dates": dates,
            "representation": representation,
            "encoder": encoder,
            "weights": weights,
            "seed": seed,
            "names": names,
            "describe": describe,
            "min_size": min_size,
            "column_weights": column_weights,
            "like": like,
            "separator": separator,
            "decimal": decimal,
            "encoding": encoding,
            "sheet": sheet,
            "header_row": header_row,
            "skip_rows": skip_rows,
            "missing": missing,
            "not_missing": not_missing,
            "output": output,
            "report": report,
            "save": save,
        }
    )
    check_outputs(input_paths(data), options.output, options.report, options.save)
    options = inheriting(options)
    result = Clustering.fit(read(data, options), options)
    list(result.write_all(options))
    return result
