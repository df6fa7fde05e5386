"""What many tests share."""

import math
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
HEDENFALK = ROOT / "examples" / "hedenfalk.csv"
LN_10 = math.log(10)


def assert_close(actual, expected, rel=1e-9):
    """Relative error only; a null matches a null or a NaN."""
    actual, expected = np.array(actual, dtype=float), np.array(expected, dtype=float)
    assert actual.shape == expected.shape
    np.testing.assert_allclose(actual, expected, rtol=rel, atol=0)
