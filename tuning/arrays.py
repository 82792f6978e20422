"""Taguchi's standard orthogonal arrays.

In an orthogonal array, any two columns show each pair of their levels equally often.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.int64]

#: The irreducible polynomials, as bits, behind the fields whose size is a power of 2.
_MODULI = {4: 0b111, 8: 0b1011, 16: 0b10011}
#: Any two columns differ, modulo 3, by each value twice.
_DIFFERENCES = ["000000", "001122", "010212", "022110", "012021", "021201"]


def design(levels: Sequence[int]) -> Array:
    """The smallest array for factors with these numbers of levels: a row for each experiment.

    A factor with fewer levels than its column repeats some of them (Taguchi's dummy levels),
    which keeps the main effects independent.
    """
    order = np.argsort(levels, kind="stable")
    wanted = np.array(levels)[order]
    most = max(*levels, 2)
    arrays = _candidates(most, len(levels))
    # An array made for this many levels is worth some more rows: L18 rather than L16 for three.
    for array in sorted(arrays, key=lambda each: len(each) * (1 if each.max() < most else 1.5)):
        columns = array[:, -len(levels) :]  # those with the most levels come last
        if columns.shape[1] == len(levels) and (columns.max(0) + 1 >= wanted).all():
            return np.take(columns % wanted, np.argsort(order), axis=1)
    raise AssertionError("the Rao-Hamming array always fits")


def _candidates(levels: int, factors: int) -> Iterator[Array]:
    """Arrays that may fit."""
    fields = (q for q in itertools.count(levels) if q in _MODULI or all(q % d for d in range(2, q)))
    for size in itertools.islice(fields, 3):
        power = next(k for k in itertools.count(1) if (size**k - 1) // (size - 1) >= factors)
        yield rao_hamming(size, power, factors)
    yield l12()
    yield (mixed := l18())
    yield np.column_stack([mixed[:, 2:], 3 * mixed[:, 0] + mixed[:, 1]])  # one factor of six levels


def rao_hamming(size: int, power: int, columns: int) -> Array:
    """L4, L8, L9, L16, L25, L27 and so on: linear forms over the field with `size` elements."""
    rows = np.array(list(itertools.product(range(size), repeat=power)))
    forms = [form[::-1] for form in rows[1:] if form[form.nonzero()[0][0]] == 1]
    if columns <= 2 ** (power - 1) and size == 2:
        # Forms of odd weight keep main effects clear of the interplay of any two factors.
        forms = [form for form in forms if form.sum() % 2]
    forms.sort(key=np.count_nonzero)  # so that few factors get a full factorial design
    chosen = np.array(forms[:columns])
    if size not in _MODULI:
        return np.asarray(rows @ chosen.T % size, np.int64)
    products, shifted = np.zeros((len(rows), *chosen.shape), np.int64), rows[:, None]
    for bit in range(size.bit_length() - 1):  # multiply polynomials over the field of 0 and 1
        products ^= shifted * (chosen >> bit & 1)
        shifted = (shifted << 1) ^ (2 * shifted >= size) * _MODULI[size]
    sums: Array = np.bitwise_xor.reduce(products, axis=2)
    return sums


def l12() -> Array:
    """Plackett and Burman's array for eleven factors with two levels."""
    squares = {number * number % 11 for number in range(11)}
    first = [int(place in squares) for place in range(11)]
    return np.array([[0] * 11] + [np.roll(first, shift) for shift in range(11)])


def l18() -> Array:
    """One factor with two levels, and seven with three."""
    return np.array(
        [
            [*divmod(block, 3), *((int(digit) + shift) % 3 for digit in digits)]
            for block, digits in enumerate(_DIFFERENCES)
            for shift in range(3)
        ]
    )
