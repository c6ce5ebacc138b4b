"""Users' arrays on the way in and out."""

import datetime

import numpy as np
import pytest
import xarray

from gpugeo.backends.host import Caller, to_host

VALUES = np.arange(6.0).reshape(2, 3)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda array: array,
        lambda array: [array[0, :], VALUES[1]],
        lambda array: array.T.T[:, ::-1][:, ::-1],
        xarray.DataArray,
    ],
    ids=["bare", "list", "view", "labelled"],
)
def test_any_array_comes_to_the_host(xp, wrap):
    found = to_host(wrap(xp.asarray(VALUES)), np.float32)
    assert (type(found), found.dtype) == (np.ndarray, np.float32)
    np.testing.assert_array_equal(found, VALUES)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.int16([1, 2]), np.array([1.0, np.nan])),
        (np.float32([1, 2]), np.float32([1.0, np.nan])),
        (np.array(["2020", "2021"], "M8[s]"), np.array(["2020", "NaT"], "M8[s]")),
        (np.array(["a", "b"]), np.array(["a", None])),
    ],
)
def test_what_is_masked_is_missing(values, expected):
    masked = np.ma.array(values, mask=[False, True])
    np.testing.assert_array_equal(to_host(masked), expected, strict=True)
    np.testing.assert_array_equal(to_host([masked]), expected[None], strict=True)
    np.testing.assert_array_equal(to_host(np.ma.array(values, mask=False)), values, strict=True)


def test_other_objects_are_left_to_numpy():
    assert to_host([datetime.date(2020, 1, 1), None]).tolist() == [datetime.date(2020, 1, 1), None]


def test_results_go_to_the_library_and_device_of_the_first_foreign_argument(xp):
    given, times = xp.asarray(VALUES), np.array(["2020"], "M8[s]")
    caller = Caller.of(1.0, VALUES, xarray.DataArray(given))
    sent = caller.send({"a": (VALUES.astype(">f8"), "text"), "b": given, "times": times})
    for array in (sent["a"][0], sent["b"]):
        assert type(array) is type(given)
        np.testing.assert_array_equal(xp.to_numpy(array), VALUES)
    assert sent["a"][1] == "text"
    assert sent["times"] is times
    assert type(Caller().send(given)) is np.ndarray
    assert caller.asarray([1, 2], caller.xp.float64).dtype == caller.xp.float64
