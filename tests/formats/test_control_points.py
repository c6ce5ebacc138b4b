"""Rows of a table of control points that cannot be used."""

import numpy as np
import pytest

import gpugeo
from gpugeo import GeolocationWarning
from gpugeo.formats.control_points import read_control_points

SWATHS = gpugeo.read_instrument("ssmi").swaths


def read(tmp_path, *rows):
    (path := tmp_path / "points.csv").write_text("\n".join(["swath,scan,pixel,lat,lon,height", *rows]))
    return read_control_points(path, {"S1": SWATHS["S1"]}, SWATHS)["S1"]


def test_points_of_an_unknown_swath_are_counted_but_not_those_of_another(tmp_path):
    with pytest.warns(GeolocationWarning, match=r"left out 2 point.*line 4: unknown swath 's1'"):
        points = read(tmp_path, *(f"{name},0,{at},2,3,0" for at, name in enumerate(["S1", "S2", "s1", "S22"])))
    assert points.pixel.tolist() == [0]


@pytest.mark.parametrize("height", ["", "-9999", "-32768", "65535", "1e20"])
def test_a_point_without_a_height_is_left_out(tmp_path, height):
    with pytest.warns(GeolocationWarning, match=r"left out 1 point.*line 3: the height is empty or a fill value"):
        points = read(tmp_path, "S1,0,1,2,3,120", f"S1,0,2,2,3,{height}", "S1,0,3,,,")
    np.testing.assert_array_equal(points.latitude, [2, np.nan, np.nan])
