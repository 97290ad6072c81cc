import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.metrics import adjusted_rand_score as ari

import ksil

RNG = np.random.default_rng(0)
Y = np.arange(300) % 3
UNIT = RNG.normal(size=(3, 64))[Y] + 1.5 * RNG.normal(size=(300, 64))
LONG = UNIT * RNG.lognormal(sigma=2, size=(300, 1))
TOPICS = ["bank card fee", "rain and wind", "football match goal"]
NOTES = pd.DataFrame(
    {"id": range(300), "note": [f"{TOPICS[y]} {i}" for i, y in enumerate(Y)], "vector": list(LONG)}
).assign(stars=RNG.integers(1, 6, 300))


def test_only_the_direction_counts(tmp_path):
    result = ksil.cluster(LONG, kind="embedding", save=tmp_path / "m")
    assert result.k == 3 and ari(Y, result.labels) > 0.95
    assert_array_equal(ksil.load(tmp_path / "m").predict(UNIT), result.labels)
    assert_array_equal(ksil.AutoKSil(kind="embedding").fit_predict(LONG), result.labels)


def test_a_column_of_lists_is_named_from_the_texts_beside_it(tmp_path):
    result = ksil.cluster(NOTES, 3, kind="embedding", report=tmp_path / "r.html")
    assert ari(Y, result.labels) > 0.95 and "(not the vectors): stars" in repr(result)
    for cluster, name in enumerate(result.names):
        assert name in TOPICS[np.bincount(Y[result.labels == cluster]).argmax()]
    assert_array_equal(result.predict(NOTES[["vector"]]), result.labels)
    assert NOTES["note"][0] not in (tmp_path / "r.html").read_text("utf-8")
    ksil.cluster(NOTES, 3, kind="embedding", text="note", report=tmp_path / "r.html")
    assert NOTES["note"][0] in (tmp_path / "r.html").read_text("utf-8")


def test_it_is_taken_only_for_what_looks_like_one():
    assert "--kind table" in repr(ksil.cluster(LONG, 3))
    assert "--kind table" in repr(ksil.cluster(NOTES, 3))
    assert "--kind" not in repr(ksil.cluster(LONG, 3, kind="table"))
    assert "--kind" not in repr(ksil.cluster(np.abs(UNIT), 3))


@pytest.mark.parametrize(
    "data, cause",
    [
        (NOTES.assign(other=NOTES["vector"]), "Several columns hold vectors.*--use"),
        (NOTES[["note", "stars"]], "needs a column of lists"),
        (np.where(UNIT[7, 3] == UNIT, np.nan, UNIT), "index 7 has a missing value"),
    ],
)
def test_unusable_vectors_are_named(data, cause):
    with pytest.raises(ksil.DataError, match=cause):
        ksil.cluster(data, 3, kind="embedding")
