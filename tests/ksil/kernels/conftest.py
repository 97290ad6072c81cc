import pytest

from ksil.kernels.dispatch import in_numpy


@pytest.fixture(autouse=True)
def compiled():
    """Small data would otherwise never reach the kernels."""
    with in_numpy(False):
        yield
