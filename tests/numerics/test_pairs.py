import numpy as np
import pytest

from polars_pmerge.numerics import sorted_pairs


@pytest.mark.parametrize(
    ("first_bits", "second_bits"), [(1, 1), (3, 20), (43, 20), (44, 20), (62, 62)]
)
@pytest.mark.parametrize("size", [0, 1, 500])
def test_pairs_sort_as_tuples_do(first_bits, second_bits, size):
    random = np.random.default_rng(0)
    first, second = (random.integers(0, 2**bits, size) for bits in (first_bits, second_bits))
    expected = sorted(zip(first, second, strict=True))
    assert list(zip(*sorted_pairs(first, second), strict=True)) == expected
