"""Explains a pass whose result is not finite."""

from typing import Any

import numpy as np


def refuse_non_finite(X: Any) -> None:
    """Name the reason why a distance came out as NaN or infinite."""
    from sklearn import config_context
    from sklearn.utils import assert_all_finite

    with np.errstate(all="ignore"), config_context(assume_finite=False):
        assert_all_finite(X, input_name="X")
    raise ValueError(f"X is too large: its distances overflow {X.dtype}. Rescale it.")
