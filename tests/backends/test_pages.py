"""Large host arrays use memory again, but never while anything refers to it."""

import numpy as np
import pytest

from gpugeo.backends import pages

SHAPE = (1000, 701)


@pytest.fixture(autouse=True)
def no_spare_memory(monkeypatch):
    monkeypatch.setattr(pages, "_spare", {})
    monkeypatch.setattr(pages, "_dropped", set())
    pages.empty(SHAPE, "float32")
    assert not pages._spare  # the first of its size does not wait


@pytest.mark.parametrize("shape", [(), (0, 5), (3, 4), SHAPE, (1 << 19, 1, 3)])
@pytest.mark.parametrize("dtype", ["float32", "float64", "bool"])
def test_an_array_is_like_one_of_numpy(shape, dtype):
    array = pages.empty(shape, dtype)
    assert (array.shape, array.dtype, type(array)) == (shape, dtype, np.ndarray)
    assert array.flags.carray


def test_memory_serves_the_next_array_of_about_that_size():
    first = pages.empty(SHAPE, "float32")
    start, size = first.ctypes.data, first.nbytes
    del first
    other = pages.empty(SHAPE, "float64")
    assert start <= pages.empty((1001, 701), "float32").ctypes.data + size // 2 < start + size
    assert not other.ctypes.data <= start < other.ctypes.data + other.nbytes


def test_memory_that_is_known_to_recur_waits_at_once_and_serves_a_somewhat_smaller_array():
    start = pages.empty((9 << 20,), "uint8", recurs=True).ctypes.data
    small, nearly = (pages.empty((size << 20,), "uint8") for size in (4, 7))
    assert abs(nearly.ctypes.data - start) < 8192 < abs(small.ctypes.data - start)


@pytest.mark.parametrize(
    "view", [lambda a: a[5:, ::2].T, lambda a: a.view("int32")[3], memoryview, np.from_dlpack, np.ma.asarray]
)
def test_memory_is_left_alone_while_a_view_of_it_lives(view):
    array = pages.empty(SHAPE, "float32")
    array[:] = 1
    kept = view(array)
    before = np.array(kept)
    del array
    pages.empty(SHAPE, "float32")[:] = 2
    np.testing.assert_array_equal(kept, before)


def test_only_so_much_memory_waits(monkeypatch):
    monkeypatch.setattr(pages, "_MOST_SPARE", 10_000_000)
    arrays = [pages.empty(SHAPE, "float32") for _ in range(6)]
    del arrays
    for _ in range(2):
        pages.empty((20_000_000,), "uint8")
    assert len(pages._spare) == 3
