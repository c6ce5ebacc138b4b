"""Thirty years of SSM/I through xarray, against `geolocate` and against pandas' own selection."""

import tracemalloc

import numpy as np
import pytest
import xarray

import gpugeo
from gpugeo import InputError
from gpugeo.batch.lazy import time_index
from gpugeo.batch.lazy.engine import CampaignEngine
from tests.spacecraft.orbit.archives import archive, lines
from tests.support import START

KEYS = 'instrument = "ssmi"\norbit = "orbit.tle"\noutput = "out"\nplatform = "F13"\nbackend = "numpy"\n'


def opened(path, **options):
    return xarray.open_datatree(path, engine=CampaignEngine, **options)


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    folder = tmp_path_factory.mktemp("record")
    (folder / "orbit.tle").write_text("\n".join(lines(archive(np.arange(0, 10960, 4.0), first_day=14611.0))))
    (folder / "campaign.toml").write_text(KEYS + "start = 1990-01-01\nend = 2020-01-01\n")
    return folder / "campaign.toml"


@pytest.fixture(scope="module")
def record(campaign):
    tracemalloc.start()
    tree = opened(campaign)
    assert f"time: {np.ceil((10957 * 86400 + 12) / 1.899):.0f}" in repr(tree)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    return tree


def test_the_engine_is_installed():
    assert isinstance(xarray.backends.list_engines()["gpugeo"], CampaignEngine)


def test_a_slice_has_the_bits_of_a_run(campaign, record):
    first = record.sel(time=slice(None, "1990-01-01T00:01"))
    run = gpugeo.geolocate(
        "ssmi", campaign.with_name("orbit.tle"), "1990-01-01", end="1990-01-01T00:02", platform="F13", backend="numpy"
    )
    for name, swath in run.items():
        np.testing.assert_array_equal(first[name]["scan"], swath.to_xarray()["scan"])
        for path in (*swath, "navigation/position", "sun/beta_angle"):
            np.testing.assert_array_equal(first[name][path], swath[path], err_msg=path)
    assert not (campaign.parent / "out").exists()


@pytest.mark.parametrize(
    ("label", "options"),
    [
        ("2005-12-31", {}),
        ("2006-01-01T03", {}),
        (slice("2005-12-31T23:59", "2006-01-01T00:00:30"), {}),
        (slice(np.datetime64("2005-12-31T12:00"), np.datetime64("2005-12-31T12:01"), 2), {}),
        ("2006-01-01T01:02:03", dict(method="nearest")),
        (np.array(["2005-12-31T05:00", "2006-01-01T07:00"], "datetime64[ns]"), dict(method="pad")),
    ],
    ids=str,
)
def test_dates_select_as_in_pandas(record, label, options):
    whole = record["S1"]["latitude"]
    days = whole.sel(time=slice("2005-12-30", "2006-01-02"))
    assert isinstance(whole.xindexes["time"], time_index.TimeIndex)
    assert isinstance(days.xindexes["time"], xarray.indexes.PandasIndex)
    got, want = (each.sel(time=label, **options).isel(pixel=3) for each in (whole, days))
    assert got.size > 0
    xarray.testing.assert_identical(*(each.head(20) if each.ndim else each for each in (got, want)))
    assert got.shape == want.shape


def test_scans_years_apart_are_computed_alone(record):
    latitude, places = record["S2"]["latitude"], [400_000_000, 5, 6, -1]
    np.testing.assert_array_equal(latitude[places, 7], [latitude[place, 7] for place in places])
    assert np.isfinite(latitude[places]).all()
    with pytest.raises(InputError, match="the result needs"):
        latitude.load()


def test_chunks_on_a_cluster(campaign, record):
    from distributed import Client

    hour = dict(time="2012-06-30T23")
    part = opened(campaign, chunks={}, fields="latitude", scan_groups="none")["S2"].sel(**hour)
    assert list(part.data_vars) == ["time_tai", "geo_error", "geo_warning", "orbit_number"]
    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None):
        np.testing.assert_array_equal(part["latitude"].values, record["S2"]["latitude"].sel(**hour))


def test_detectors_are_a_dimension_and_one_group_opens_alone(tmp_path):
    path = tmp_path / "campaign.toml"
    path.write_text(f'instrument = "modis"\norbit = "{gpugeo.EXAMPLE_ORBIT.as_posix()}"\noutput = "out"\n')
    options = dict(start=START, scans=3, backend="numpy", platform="none")
    ((name, run),) = gpugeo.geolocate("modis", gpugeo.EXAMPLE_ORBIT, **options).items()
    swath = xarray.open_dataset(path, engine=CampaignEngine, group=name, **options)
    np.testing.assert_array_equal(swath["latitude"].isel(time=1, detector=[2, 5]), run["latitude"][[12, 15]])
    with pytest.raises(InputError, match="did you mean 'fields'"):
        opened(path, feilds="latitude")


def test_chunks_stay_on_a_gpu(gpu, campaign, record):
    options = dict(
        backend="cuda", device=gpu.device, fields="latitude", scan_groups="none", swaths="S2", platform="F13"
    )
    from_engine = opened(campaign, end="1990-01-01T00:01", chunks={}, **options)["S2"]["latitude"]
    chunked = gpugeo.geolocate("ssmi", campaign.with_name("orbit.tle"), "1990-01-01", 9, chunks=4, **options)["S2"]
    with gpu.cupy.cuda.Device(gpu.device):  # where Dask joins the chunks
        for array in (from_engine[:9].data, chunked["latitude"], chunked.to_xarray()["latitude"].data):
            computed = array.compute(scheduler="synchronous")
            assert isinstance(computed, gpu.cupy.ndarray)
            np.testing.assert_allclose(computed.get(), record["S2"]["latitude"][:9], atol=1e-4)
        assert isinstance(from_engine.compute().data, gpu.cupy.ndarray)
