import numpy as np
import pandas as pd
import pytest

from data_prep import flaws

CLASSES = np.arange(600) % 3
STRENGTHS = {
    flaws.gaps: 0.1,
    flaws.skipped: 0.4,
    flaws.copies: 3,
    flaws.unrelated: 3,
    flaws.codes: 0.03,
    flaws.outliers: 0.02,
    flaws.far_group: 10,
}


def table():
    numbers = np.random.default_rng(0).normal(CLASSES[:, None], 1, (600, 7))
    frame = pd.DataFrame(numbers, columns=list("abcdefg"))
    return frame.assign(count=np.arange(600) % 9, kind=pd.Categorical(CLASSES))


def flawed(flaw, frame=None):
    frame = table() if frame is None else frame
    return flaw(frame, CLASSES, STRENGTHS[flaw], np.random.default_rng(1))


@pytest.mark.parametrize("columns", [list(table()), ["kind"], ["count"]])
@pytest.mark.parametrize("flaw", STRENGTHS)
def test_a_flaw_is_seeded_and_leaves_its_table_and_categories(flaw, columns):
    frame = table()[columns]
    result, classes = flawed(flaw, frame)
    assert frame.equals(table()[columns])
    assert result.equals(flawed(flaw, frame)[0])
    assert len(result) == len(classes)
    assert set(frame.select_dtypes("category")) <= set(result.select_dtypes("category"))


def test_gaps_and_codes_have_their_shares():
    assert flawed(flaws.gaps)[0].isna().to_numpy().mean() == pytest.approx(0.1, abs=0.01)
    assert flawed(flaws.skipped)[0].isna().sum(axis=1).value_counts().to_dict() == {0: 360, 3: 240}
    assert sorted((flawed(flaws.codes)[0] == -999).sum()) == [0] * 4 + [18] * 5


def test_further_columns_are_copies_or_unrelated():
    def ties(flaw):
        return flawed(flaw)[0].astype(float).corr().abs().iloc[9:, :9].max(axis=1).tolist()

    assert ties(flaws.copies) == pytest.approx([1] * 3)
    assert ties(flaws.unrelated) == pytest.approx([0] * 3, abs=0.15)


def test_outliers_are_unscored_and_a_far_group_is_a_class():
    assert flawed(flaws.outliers)[1][600:].tolist() == [-1] * 12
    frame, classes = flawed(flaws.far_group)
    assert classes[600:].tolist() == [3] * 6
    assert (abs(frame["a"][600:] - table()["a"].mean()) > 7 * table()["a"].std()).all()
