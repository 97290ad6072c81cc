from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.neighbors import LocalOutlierFactor

from baselines.ilof import Neighbourhoods
from baselines.lof import lof_weights
from ksil.kernels.pairwise import nearest_neighbours


@pytest.mark.parametrize("rows, repeats", [(178, 1), (4, 1), (2, 1), (60, 2)])
def test_weights_follow_scikit_learns_outlier_factors(wine, rows, repeats):
    X = wine[0][:rows].repeat(repeats, axis=0)
    factors = -LocalOutlierFactor(min(5, len(X) - 1)).fit(X).negative_outlier_factor_
    assert_allclose(
        lof_weights(len(X), partial(nearest_neighbours, X)),
        1 - (factors - factors.min()) / (np.ptp(factors) + 1e-6),
        atol=1e-8,
    )


@pytest.mark.parametrize("step, count", [(1, 5), (4, 5), (60, 2)])
def test_shared_neighbourhoods_equal_a_fresh_search(wine, step, count):
    X, members = wine[0], np.arange(0, 178, step)
    assert_allclose(
        Neighbourhoods(X, 3).within(members, count), nearest_neighbours(X[members], count)
    )
