import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tuning.arrays import design


def pair_counts(array, left, right):
    counts = np.zeros((array[:, left].max() + 1, array[:, right].max() + 1), int)
    np.add.at(counts, (array[:, left], array[:, right]), 1)
    return counts


@pytest.mark.parametrize(
    ("levels", "rows"),
    [
        ([2] * 3, 4),
        ([2] * 7, 8),
        ([3] * 4, 9),
        ([2] * 11, 12),
        ([2] * 15, 16),
        ([4] * 5, 16),
        ([3] * 7, 18),
        ([3] * 7 + [2], 18),
        ([5] * 6, 25),
        ([3] * 13, 27),
        ([7] * 8, 49),
        ([4] * 21, 64),
        ([8] * 9, 64),
        ([16] * 4, 256),
        ([3] * 5, 18),
        ([6] + [3] * 6, 18),
    ],
)
def test_the_standard_arrays_have_their_size_and_are_orthogonal(levels, rows):
    array = design(levels)
    assert array.shape == (rows, len(levels))
    for left, right in itertools.combinations(range(len(levels)), 2):
        assert (pair_counts(array, left, right) == rows / levels[left] / levels[right]).all()


def test_l9_is_the_published_one():
    rows = "1111 1222 1333 2123 2231 2312 3132 3213 3321"
    assert " ".join("".join(map(str, row + 1)) for row in design([3] * 4)) == rows


@given(st.lists(st.integers(1, 8), min_size=1, max_size=9))
def test_mixed_levels_all_appear_and_are_independent(levels):
    array = design(levels)
    assert [set(column) for column in array.T] == [set(range(count)) for count in levels]
    for left, right in itertools.combinations(range(len(levels)), 2):
        counts = pair_counts(array, left, right)
        assert (counts * len(array) == np.outer(counts.sum(1), counts.sum(0))).all()
