import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from solvers.steps.keys import Decoding, decode_keys

KEYS = st.lists(st.floats(allow_nan=False) | st.floats(0, 1) | st.just(1.0), min_size=1)


def test_the_example_of_the_imperialist_papers_figure_2():
    keys = np.array([0.87, 0.45, 0.23, 0.47, 0.64])
    assert list(decode_keys(keys, int(Decoding.RANKS)) + 1) == [5, 2, 1, 3, 4]


@given(KEYS)
def test_keys_are_sorted_stably_and_ranks_are_the_inverse(keys):
    order = sorted(range(len(keys)), key=keys.__getitem__)
    assert list(decode_keys(np.array(keys), int(Decoding.SORTING))) == order
    ranks = [order.index(place) for place in range(len(keys))]
    assert list(decode_keys(np.array(keys), int(Decoding.RANKS))) == ranks


@given(st.lists(st.floats() | st.just(np.nan), min_size=1))
def test_keys_that_overflowed_still_give_a_sequence(keys):
    assert sorted(decode_keys(np.array(keys), int(Decoding.RANKS))) == list(range(len(keys)))
