"""Heights that come as arrays."""

import numpy as np
import pytest
import xarray as xr

import gpugeo
from gpugeo.flags import GeoWarning
from gpugeo.formats.heights.given import given_heights
from tests.support import conical
from tests.swath.surfaces.terrain.support import run


@pytest.mark.parametrize("fill", [-9999, -9999.9, -999, -999.3, 9999, 32767, -32768, 65535, 65533, 1e20, -3.4e38])
def test_fill_values_are_no_heights(fill):
    heights = np.full((12, 180), 2500, np.float32)
    heights[4, 7] = fill
    with pytest.warns(gpugeo.GeolocationWarning, match="1 heights are fill values"):
        got = run(conical(), height=heights, backend="numpy")
    assert np.argwhere(np.isnan(got["latitude"])).tolist() == [[4, 7]]
    assert (got["geo_warning"] == GeoWarning.NO_TERRAIN).tolist() == [scan == 4 for scan in range(12)]


def test_the_sea_floor_and_clouds_may_pass_through_such_numbers():
    heights = np.arange(-5000, 18000)
    np.testing.assert_array_equal(given_heights(heights), heights)


def test_a_single_number_is_used_with_a_warning():
    with pytest.warns(gpugeo.GeolocationWarning, match="looks like a fill value"):
        assert given_heights(-9999) == -9999


def test_units_packing_and_dimensions_are_followed():
    packed = np.int16([[150, -1], [20, 30], [0, 5]])
    labelled = xr.DataArray(packed, dims=("pixel", "scan"), attrs=dict(units="km", scale_factor=0.1, _FillValue=-1))
    np.testing.assert_allclose(given_heights(labelled), [[15000, 2000, 0], [np.nan, 3000, 500]])
    assert given_heights(xr.DataArray([1, 2], dims="scan")).tolist() == [[1], [2]]
    assert given_heights(xr.DataArray(2.0, attrs=dict(units="km"))) == 2000
    with pytest.raises(gpugeo.InputError, match="height: its units 'hPa' are not a length"):
        given_heights(xr.DataArray([500.0], attrs=dict(units="hPa")))


def test_values_that_were_unpacked_are_not_unpacked_again():
    left_over = dict(units="m", scale_factor=10.0, valid_range=np.int16([0, 1800]))
    assert given_heights(xr.DataArray([12000.0], attrs=left_over)).tolist() == [12000]
