"""Loops inside kernels."""

import numpy as np
import pytest

from gpugeo.backends.select import select_backend
from gpugeo.geometry.arrays import gather, namespace, repeat


def collatz(start, weights):
    """Sum a table along each number's way down to 1. The halvings are a loop inside the loop."""
    xp = namespace(start)

    def leg(value, total):
        value, total = repeat(
            lambda value, total: (
                (value & 3) == 0,
                value >> 1,
                total + gather(weights, value & 7) * gather(weights, start & 7),
            ),
            (value & 1) == 0,
            value,
            total,
        )
        return value > 1, xp.where(value > 1, value * 3 + 1, value), total

    total = repeat(leg, start > 1, start, start * 0.0)[1]
    return total + gather(weights, start & 7), xp.astype(total > 900, xp.int32)


def by_hand(start, weights):
    value, total = start, 0
    while value > 1:
        total += 0 if value % 2 else weights[value % 8] * weights[start % 8]
        value = value * 3 + 1 if value % 2 else value // 2
    return total + weights[start % 8]


@pytest.mark.parametrize("shape", [(7, 37), (5, 1)])
def test_each_cell_takes_its_own_number_of_steps(backend, shape):
    starts, weights = np.arange(1, 1 + shape[0] * shape[1]).reshape(shape), np.arange(1.0, 9)
    out = np.empty(shape), np.zeros(shape[0], np.int32)
    select_backend(backend).evaluate(collatz, starts, weights, out=out)
    want = np.array([by_hand(start, weights) for start in starts.ravel()]).reshape(shape)
    np.testing.assert_array_equal(out[0], want)
    np.testing.assert_array_equal(out[1], (want - weights[starts % 8] > 900).any(axis=1))


def walk(start, table):
    """Sum some neighbours in a table at each place from the start down to 0."""
    xp = namespace(start)

    def step(place, total):
        row, other = xp.astype(place, xp.int64), xp.astype(place * 2, xp.int64)
        pair, three = (
            gather(table, row + 3) - 2 * gather(table, row + 2),
            gather(table, other + 2) - gather(table, other),
        )
        return place > 0, xp.where(place > 0, place - 1, place), total + pair + three + gather(table, place * 3)

    return repeat(step, start >= 0, start, xp.astype(start * 0, table.dtype))[1]


@pytest.mark.parametrize("width", [1, 37])
def test_lanes_in_a_loop_read_their_own_rows_of_float32(backend, width):
    random = np.random.default_rng(2)
    starts, table = random.integers(0, 20, (3, width), np.int32), random.integers(0, 999, 60).astype("f4")
    terms = table[3:23] - 2 * table[2:22] + table[2:42:2] - table[:40:2] + table[::3]
    np.testing.assert_array_equal(select_backend(backend).evaluate(walk, starts, table), terms.cumsum()[starts])


def test_a_step_may_not_change_a_type():
    def halved(start):
        return repeat(lambda value: (value > 1, value * 0.5), start > 1, start)

    with pytest.raises(TypeError, match="keep the types"):
        select_backend("cpu").evaluate(halved, np.ones((2, 2), np.int64))
