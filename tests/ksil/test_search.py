import doctest

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import make_blobs

import ksil.search
from ksil import choose_k


@pytest.mark.parametrize("k", [2, 5, 8])
def test_finds_the_number_of_blobs(k):
    X = make_blobs(600, 8, centers=k, random_state=k)[0]
    for data in (X, X * 1e-6, sparse.csr_array(X)):
        choice = choose_k(data)
        assert (choice.k, choice.is_clear) == (k, True)


def test_finds_the_three_wines(wine):
    assert choose_k(wine[0])[:2] == (3, True)


@pytest.mark.parametrize("d", [1, 2, 10])
@pytest.mark.parametrize("distribution", ["normal", "uniform"])
def test_data_without_clusters_has_no_clear_k(distribution, d):
    choice = choose_k(getattr(np.random.default_rng(0), distribution)(size=(500, d)))
    assert not choice.is_clear and "no clear k" in choice.verdict


def test_a_range_that_cannot_be_tried_is_refused():
    with pytest.raises(ValueError, match="between 2 and n_samples - 1 = 2"):
        choose_k(np.eye(3), [3, 4])


def test_the_docstring_example_runs():
    outcome = doctest.testmod(ksil.search)
    assert outcome.attempted and not outcome.failed
