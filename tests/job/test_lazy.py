"""Dask arrays against the eager result, and against what they make the pipeline do."""

import pickle
import warnings

import numpy as np
import pytest
import xarray

import gpugeo
from gpugeo import GeolocationWarning, InputError
from gpugeo.job import lazy
from tests.support import START, conical

SPAN = dict(start=START, scans=25)


@pytest.fixture
def located(monkeypatch):
    """The fields and the number of scans of each plan that is located."""
    plans, locate = [], lazy.locate_plan
    monkeypatch.setattr(
        lazy, "locate_plan", lambda plan: plans.append((plan.model.fields, len(plan.scans))) or locate(plan)
    )
    return plans


@pytest.mark.parametrize("instrument", ["ssmi", "modis"])
def test_chunks_have_the_bits_of_the_whole(f17, backend, instrument):
    options = dict(start=START, scans=7, backend=backend, platform="none", fields="latitude,longitude,sun_glint")
    whole = gpugeo.geolocate(instrument, f17, **options)
    chunked = gpugeo.geolocate(instrument, f17, chunks=3, **options)
    swath = next(iter(chunked.values()))
    assert swath["geo_error"].chunks[0][0] == 3
    assert swath["latitude"].chunks[0][0] == 3 * swath.shape[0] // len(swath["time"])
    tree = chunked.to_xarray()
    assert all(variable.chunks for node in tree.descendants for variable in node.data_vars.values())
    xarray.testing.assert_equal(tree.compute(), whole.to_xarray())
    assert chunked.flagged == whole.flagged


@pytest.mark.filterwarnings("ignore:.*Earth orientation")
def test_only_what_is_touched_is_computed(f17, located):
    swath = gpugeo.geolocate(conical(), f17, START, 10**8 + 1, chunks=10**4, backend="numpy", max_tle_age=1e4)["S1"]
    located.clear()
    part = swath.to_xarray()["solar_zenith"].data[1000:1010].compute()
    assert located == [(("solar_zenith",), 10**4)]
    np.testing.assert_array_equal(
        part, gpugeo.geolocate(conical(), f17, START, 1010, backend="numpy")["S1"]["solar_zenith"][1000:]
    )


def test_a_lazy_array_survives_pickling(f17, backend):
    options = dict(backend=backend, height=100.0, shadow_search=True, **SPAN)
    whole, chunked = (gpugeo.geolocate(conical(), f17, chunks=chunks, **options)["S1"] for chunks in (None, 10))
    for path in ("latitude", "time", "sun/time_since_shadow_entry"):
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(chunked[path]))[::-2], whole[path][::-2])


def test_inputs_that_serve_no_scan_are_named_at_once(f17):
    with pytest.raises(InputError, match="days away"):
        gpugeo.geolocate(conical(), f17, "2020-01-01", 5, chunks=2, backend="numpy")
    with pytest.warns(GeolocationWarning, match="among 32 scans .* days away"):
        swaths = gpugeo.geolocate(conical(), f17, "2020-01-01", 50, chunks=20, backend="numpy")
    assert swaths.flagged["elements_too_old"] == 50
    with pytest.raises(InputError, match="chunks must be"):
        gpugeo.geolocate(conical(), f17, chunks=0, **SPAN)


@pytest.mark.parametrize("chunks", [None, 10])
def test_pyresample_gets_the_positions(f17, chunks):
    swath = gpugeo.geolocate(conical(), f17, chunks=chunks, backend="numpy", **SPAN)["S1"]
    area = swath.to_pyresample()
    assert (area.lons.dims, bool(area.lons.chunks)) == (("y", "x"), bool(chunks))
    np.testing.assert_array_equal([area.lons, area.lats], [swath["longitude"], swath["latitude"]])


@pytest.mark.parametrize("chunks", [None, 50])
def test_satpy_grids_real_temperatures(shared, chunks):
    """The desert of Australia is far warmer at 19 GHz H than the sea around it."""
    import h5py
    import satpy
    from pyresample import create_area_def

    folder = shared / "sensors" / "ssmis"
    with h5py.File(folder / "F16_SSMIS_088911_V05A_part.h5") as file:
        kelvin, stored = file["S1/Tc1"][...], [file[f"S1/{name}"][...] for name in ("Longitude", "Latitude")]
    options = dict(scan_times=folder / "F16_088911_scan_times.txt", platform="F16", aberration=False, chunks=chunks)
    ours = gpugeo.geolocate("ssmis", folder / "F16_088911_fitted.tle", **options)["S1"].to_pyresample()
    theirs = type(ours)(*(xarray.DataArray(each, dims=("y", "x")).chunk() for each in stored))
    grid, images = create_area_def("map", 4326, area_extent=(110, -45, 160, -5), resolution=0.25), []
    for area in (ours, theirs):
        scene = satpy.Scene()
        scene["tb"] = xarray.DataArray(kelvin, dims=("y", "x"), attrs={"area": area}).chunk()
        with warnings.catch_warnings(action="ignore"):
            images.append(scene.resample(grid, radius_of_influence=30e3)["tb"].values)
    assert np.isfinite(images[0]).sum() > 1000
    assert np.isclose(*images, equal_nan=True).mean() > 0.998
