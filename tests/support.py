"""What many tests share."""

import gzip
import math
from pathlib import Path

import numpy as np
import polars as pl

from polars_pmerge.genomics import InvalidFileError

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
HEDENFALK = ROOT / "examples" / "hedenfalk.csv"
HEIGHT = ROOT / "examples" / "height_chr22.fastGWA.gz"
SAMPLES = ROOT.parent / "shared" / "samples"
LN_10 = math.log(10)
# What a scan raises for a bad file. Polars 1 wraps the errors met while collecting in its own.
SCAN_ERRORS = (InvalidFileError, *[pl.exceptions.ComputeError] * pl.__version__.startswith("1."))


def assert_close(actual, expected, rel=1e-9):
    """Relative error only; a null matches a null or a NaN."""
    actual, expected = np.array(actual, dtype=float), np.array(expected, dtype=float)
    assert actual.shape == expected.shape
    np.testing.assert_allclose(actual, expected, rtol=rel, atol=0)


def gzipped(data):
    """Without gzip's time stamp, so that no test depends on the clock."""
    return gzip.compress(data, mtime=0)  # noqa: TID251
