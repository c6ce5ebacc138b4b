"""`fit-model` on real products. The limits are metres rms, and the angles are those that producers are known to use."""

import json
from dataclasses import replace

import h5py
import numpy as np
import pytest

import gpugeo
from gpugeo.analysis.coast.land import is_land
from gpugeo.analysis.model_fit import fit_model
from gpugeo.granules.contents import read_positions
from gpugeo.instruments.writer import instrument_text

pytestmark = pytest.mark.filterwarnings("ignore:.*(scan times are cut|have no times|names no coordinate system)")
GEOID = "terrain/us_nga_egm96_15.tif"


def fit_file(cli, shared, pattern, *flags):
    (path,) = (shared / "sensors").glob(pattern)
    outcome = cli("fit-model", path, *flags, "--json", "--backend", "numpy")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


@pytest.mark.parametrize(
    ("pattern", "flags", "metres"),
    [
        ("sounders/metopa_hirs*", "--instrument hirs --platform Metop-A", 100),
        ("amsr2/SS_AMSR2*", "--instrument amsr2", 500),
        ("viirs/SS_VIIRS*", "--instrument viirs --first-pixel 1880", 70),
        ("modis/MOD03*", "--instrument modis --platform Terra", 40),
    ],
)
def test_with_only_the_orbit_fitted(pattern, flags, metres, cli, shared):
    sea = ("--geoid", shared / GEOID) if "modis" in flags else ()
    found = fit_file(cli, shared, pattern, *flags.split(), *sea, "--solve", "orbit")
    assert found["rms_with_rejected"] < metres
    assert found["not_located"] == 0


def test_terras_sea_pixels_in_a_subsampled_file(shared):
    (path,) = (shared / "sensors").glob("modis/MOD05*")
    known = read_positions(path, gpugeo.read_instrument("modis"))["S1"]
    sea = is_land(*np.nan_to_num([known.latitude, known.longitude])) == 0
    times = {"scan_times": known.starts, "time_units": "seconds since 2000-01-01 TAI"}
    options = dict(solve="orbit", platform="Terra", geoid=shared / GEOID, backend="numpy")
    fit = fit_model("modis", np.where(sea, known.latitude, np.nan), known.longitude, **times, **options)
    assert fit.points > 80_000
    assert fit.describe()["rms_with_rejected"] < 40


def test_aquas_land_pixels_on_gebco(shared):
    with h5py.File(shared / "sensors/modis/MYD03.A2019306.2135.nc") as file:
        latitude, longitude, kind = (
            np.pad(file[name][...].astype(float), ((0, 0), (70, 1044)), constant_values=np.nan)
            for name in ("Latitude", "Longitude", "LandSeaMask")
        )
    land = (kind == 1) & (np.abs(latitude - 33.05) < 0.71) & (np.abs(longitude + 118.25) < 1.25)
    terrain = dict(dem=shared / "terrain/gebco_2022.asc", dem_floor=0, geoid=shared / GEOID, backend="numpy")
    fit = fit_model("modis", np.where(land, latitude, np.nan), longitude, solve="orbit", platform="Aqua", **terrain)
    assert fit.points > 2000
    assert fit.describe()["rms_with_rejected"] < 50


def test_the_cones_and_starts_of_ssmis(cli, shared, tmp_path):
    """The first guess is a scan that is centred on the track, with one cone for all swaths."""
    ssmis = gpugeo.read_instrument("ssmis").on("F16")
    centred = {
        name: replace(swath, scan=replace(swath.scan, cone=45.0, start=swath.scan.step * (1 - swath.scan.pixels) / 2))
        for name, swath in ssmis.swaths.items()
    }
    (tmp_path / "centred.toml").write_text(instrument_text(replace(ssmis, swaths=centred)))
    flags = "--instrument", tmp_path / "centred.toml", "--attitude", ",".join(map(str, ssmis.mounting.attitude))
    orbit = shared / "sensors/ssmis/F16_088911_fitted.tle"
    found = fit_file(cli, shared, "ssmis/F16_SSMIS*", *flags, "--orbit", orbit, "--solve", "scan")
    got = [[found["parameters"][f"S{swath}.{key}"]["value"] for key in ("cone", "start")] for swath in "1234"]
    np.testing.assert_allclose(got, [(45.4, 72.4), (45.0, 72.4), (44.8, 72.8), (44.8, 72.8)], atol=0.02)
    assert found["rms_before"] > 15e3
    assert found["rms_with_rejected"] < 50


def test_the_clock_and_roll_of_tiros_n(shared):
    (path,) = (shared / "sensors").glob("avhrr/NSS.GHRR.TN*")
    record = np.dtype(
        {"names": ["time", "ties"], "formats": [">u4", (">i2", (51, 2))], "offsets": [4, 104], "itemsize": 3220}
    )
    scans = np.fromfile(path, record, 16, offset=6440)
    positions = np.full((2, 16, 409), np.nan)
    positions[..., 4::8] = np.moveaxis(scans["ties"], -1, 0) / 128
    times = np.datetime64("1980-01-03") + (scans["time"] % 2**27).astype("m8[ms]")
    with pytest.warns(gpugeo.GeolocationWarning, match="cannot tell clock and pitch apart"):
        fit = fit_model(
            "avhrr-gac", *positions, solve="clock,attitude", orbit=path.with_name("TLE_tirosn.txt"), scan_times=times
        )
    assert (fit.points, fit.rejected) == (816, 0)
    assert fit.rms < 700
    assert fit.parameters["clock"].value == pytest.approx(-1.405, abs=3 * fit.parameters["clock"].error)


def test_amsu_a_on_a_satellite_that_turns_out_to_be_steered():
    """Fifteen of EUMETSAT's positions of Metop-A, from three scans of 31 October 2012."""
    latitude, longitude = np.full((2, 22, 30), np.nan)
    known = np.ix_([0, 10, 21], [0, 7, 15, 22, 29])
    latitude[known] = [
        [49.2875, 51.5555, 52.6652, 53.4009, 54.1472],
        [44.9651, 47.0342, 48.0566, 48.7507, 49.5147],
        [40.1173, 42.0092, 42.9584, 43.6212, 44.4129],
    ]
    longitude[known] = [
        [167.2984, 159.0802, 153.2751, 147.9245, 138.3564],
        [164.1804, 156.5365, 151.2221, 146.3665, 137.7396],
        [161.2895, 154.1705, 149.2846, 144.8518, 137.0183],
    ]
    with pytest.warns(gpugeo.GeolocationWarning, match="fit only with yaw steering"):
        fit = fit_model("amsu-a", latitude, longitude, solve="orbit", start="2012-10-31T00:01:23.54")
    assert fit.describe()["rms_with_rejected"] < 60
