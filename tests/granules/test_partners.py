"""Level 1C and GPROF of the sounders, SSMIS and AMSR2, and JPSS's GATMO, on files that are made here."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

import gpugeo
from gpugeo import GeolocationWarning, InputError
from gpugeo.analysis.compare import compare
from gpugeo.granules.contents import read_channel, read_positions
from gpugeo.granules.products.cut_times import repair
from tests.granules.made import EXACT, edit, filled, low_orbit, sounded, write_1c, write_gatmo
from tests.support import metres_apart

pytestmark = pytest.mark.filterwarnings("ignore:.*it holds no attitude", "ignore:.*has not been checked")
DAY = "2016-05-01T23:59:30.25"
ORBIT = low_orbit(DAY, 98.7, 830e3)


def located(path, **options):
    return gpugeo.regeolocate(path, backend="numpy", dtype="float64", **options)


@pytest.fixture(scope="module")
def mhs(f17):
    """On a real orbit, since an orbit from sub-satellite points follows real gravity."""
    with pytest.warns(GeolocationWarning, match="the orbit is that of"):
        return sounded("mhs", "Metop-B", f17, "2024-06-18T23:59:30.25", 150)


@pytest.mark.parametrize(
    ("name", "sensor", "satellite"),
    [("amsu-a", "AMSUA", "METOPA"), ("amsu-b", "AMSUB", "NOAA16"), ("atms", "ATMS", "NPP")],
)
def test_the_time_is_that_of_the_first_pixel_and_metop_is_steered(tmp_path, name, sensor, satellite):
    truth = sounded(name, satellite, ORBIT, DAY, 20)
    got = located(write_1c(tmp_path / "g.h5", sensor, truth, satellite=satellite))
    assert all(metres_apart(got[key], want).max() < 30 for key, want in truth[0].items())


def test_gprof_has_its_milliseconds_in_the_second_of_day(tmp_path, mhs):
    got = located(write_1c(tmp_path / "g.h5", "MHS", mhs, satellite="METOPB", algorithm="2AGPROFMHS"))["S1"]
    np.testing.assert_allclose(got["time_tai"], mhs[0]["S1"]["time_tai"], rtol=0, atol=1e-5)


@pytest.mark.parametrize("status_is_cut", [True, False])
def test_times_in_whole_seconds(tmp_path, mhs, status_is_cut):
    path = write_1c(tmp_path / "g.h5", "MHS", mhs, satellite="METOPB", version="V05A", cut=status_is_cut)
    edit(path, lambda name, values: 0 * values if "Milli" in name else values)
    with pytest.warns(GeolocationWarning, match="cut to whole seconds.*0.17 s off, which is 1.1 km"):
        got = located(edit(path, filled(slice(None), "Latitude")))["S1"]
    np.testing.assert_allclose(got["time_tai"] - mhs[0]["S1"]["time_tai"], 1 / 6 - 0.25, atol=1e-3)
    assert metres_apart(got, mhs[0]["S1"]).max() < (650 if status_is_cut else 60) and not got["geo_error"].any()


@pytest.mark.parametrize("seed", range(12))
def test_a_repair_is_as_good_as_it_says(seed):
    random = np.random.default_rng(seed)
    period, step = random.choice([0.5, 1.47714, 1.5, 1.8987, 8 / 3, 6.4]), random.choice([1.0, 1.0, 0.25])
    period += 0.013 * (period % step == 0)
    true = 5e8 + random.random() + np.arange(600) * period * (1 + random.normal() * 2e-5)
    true[400:] += 1000 * random.random() + 20
    stamps = np.where(random.random(600) < 0.05, np.nan, np.floor(true / step) * step)[:: random.choice([1, -1])]
    mended = repair(stamps, period, step)
    errors = (mended.times - true[:: 1 if np.nanargmin(stamps) < 300 else -1])[np.isfinite(stamps)]
    assert np.array_equal(np.isnan(mended.times), np.isnan(stamps))
    assert np.abs(errors).max() < mended.doubt + 0.05 < step / 2


def test_times_that_need_no_repair_get_none():
    assert repair(np.arange(50) * 8.0, 8.0) is None and repair(np.arange(50) * 8 / 3, 8 / 3) is None
    assert repair(np.arange(50) * 8.0, 8.0, certain=True).times[3] == 24.5


def test_incidence_is_compared_without_its_sign(tmp_path, mhs):
    path = write_1c(tmp_path / "g.h5", "MHS", mhs, satellite="METOPB")
    gpugeo.regeolocate_to_file(path, tmp_path / "out.h5", backend="numpy")
    assert compare(tmp_path / "out.h5", path)["S1"]["fields"]["sensor_zenith"]["max"] < 0.001


def test_points_rounded_to_a_hundredth_of_a_degree_give_an_orbit(tmp_path, mhs):
    path = write_1c(tmp_path / "g.h5", "MHS", mhs, satellite="METOPB", rounding=2)
    assert metres_apart(located(path)["S1"], mhs[0]["S1"]).max() < 200
    with pytest.warns(GeolocationWarning, match="rounded sub-satellite points may put pixels 0.1 to 15 km off"):
        short = located(edit(path, lambda name, values: values[:20]))["S1"]
    assert np.isfinite(short["latitude"]).all()


def test_positions_that_another_scan_model_made_are_noticed(tmp_path):
    path = write_1c(tmp_path / "g.h5", "MHS", sounded("amsu-b", "NOAA16", ORBIT, DAY, 12), satellite="NOAA18")
    with pytest.warns(GeolocationWarning, match="about . km from its own: the producer may have used another"):
        located(edit(path, lambda name, values: values[:, :30] if values.ndim > 1 else values))


@pytest.mark.parametrize("lies_on", ["S3", "S4"])
def test_gprof_of_ssmis_lies_on_a_wide_swath(tmp_path, lies_on):
    swaths, _ = sounded("ssmis", "F16", ORBIT, DAY, 20)
    path = write_1c(tmp_path / "g.h5", "SSMIS", ({"S1": swaths[lies_on]}, None), satellite="F16", algorithm="2AGPROF")
    assert metres_apart(located(path)["S1"], swaths[lies_on]).max() < 30
    assert metres_apart(located(edit(path, filled(slice(None), "Latitude")))["S1"], swaths["S4"]).max() < 30


def test_gprof_of_tmi_lies_on_s3_and_has_the_points_of_s1(tmp_path):
    swaths = gpugeo.geolocate("tmi", low_orbit(DAY, 35.0), DAY, 20, **EXACT)
    path = write_1c(tmp_path / "g.h5", "TMI", ({"S1": swaths["S3"]}, None), satellite="TRMM", algorithm="2AGPROFTMI")
    with h5py.File(path, "r+") as file:
        for name, scale in (("latitude", 1), ("longitude", 1), ("altitude", 1e-3)):
            file[f"S1/SCstatus/SC{name}"][...] = swaths["S1"]["navigation"][name] * scale
    assert metres_apart(located(path)["S1"], swaths["S3"]).max() < 30


def test_amsr2_has_six_swaths_in_1c(tmp_path):
    amsr2 = gpugeo.read_instrument("amsr2").on("GCOMW1")
    low = replace(amsr2.swaths["S1"], mid_scan_time=0.0)
    high = replace(low, scan=replace(low.scan, pixels=486, step=low.scan.step / 2, sample_time=0.0013))
    want = gpugeo.geolocate(
        replace(amsr2, swaths={"S1": low, "S4": low, "S5": high, "S6": high}), ORBIT, DAY, 30, **EXACT
    )
    with pytest.warns(GeolocationWarning, match="S6 is left as fill"):
        got = located(path := write_1c(tmp_path / "g.h5", "AMSR2", (want, None), satellite="GCOMW1"))
    assert all(metres_apart(got[name], want[name]).max() < 30 for name in ("S1", "S4", "S5"))
    with pytest.warns(GeolocationWarning, match="S6 is left as fill|keeps the old geolocation of S6"):
        gpugeo.regeolocate_to_file(path, tmp_path / "copy.h5", layout="product", backend="numpy")
    assert compare(path, tmp_path / "copy.h5")["S6"]["distance_m"]["max"] == 0


def test_channels_are_named_by_the_instrument_or_else_by_number(tmp_path, mhs):
    for sensor, name in (("MHS", "183-3H"), ("SAPHIR", "s1-4")):
        with h5py.File(path := write_1c(tmp_path / "g.h5", sensor, mhs, satellite="METOPB"), "r+") as file:
            file["S1/Tc"] = np.broadcast_to(np.float32([201, 202, 203, 204, 205]), (150, 90, 5))
        assert np.all(read_channel(path, name)[3] == 204)


def test_gatmo(tmp_path):
    path = tmp_path / "GATMO_npp_d1_t2_c3_ops.h5"
    want = write_gatmo(path, ORBIT, DAY)
    assert list(located(path)) == ["S4"]
    for name, swath in located(path, swaths="S1,S2,S3,S4,S5").items():
        assert metres_apart(swath, want[name]).max() < 3
    np.testing.assert_allclose(read_positions(path)["S2"].starts, want["S2"]["time_tai"], rtol=0, atol=1e-4)

    with h5py.File(beside := tmp_path / "SATMS_npp_d1_t2_c4_ops.h5", "w") as file:
        file.attrs["N_GEO_Ref"] = path.name
        counts = file.create_dataset(
            "All_Data/ATMS-SDR_All/BrightnessTemperature", data=np.full((12, 96, 22), 400, "u2")
        )
        counts[0, 0], file[f"{counts.name}Factors"] = 65535, np.float32([0.5, 1, 0.25, 2])
    swath, latitude, _, kelvin = read_channel(path, "16")
    assert swath == "S3" and np.allclose(latitude, want["S3"]["latitude"])
    np.testing.assert_array_equal(kelvin[[0, 5, 6], 0], [np.nan, 201, 102])
    with pytest.raises(InputError, match=f"give {path.name} instead"):
        located(beside)

    with h5py.File(path, "r+") as file:
        file["All_Data/ATMS-SDR-GEO_All/SCAttitude"][3], file["All_Data/ATMS-SDR-GEO_All/MidTime"][7] = -999.3, -993
    assert np.flatnonzero(located(path)["S4"]["geo_error"]).tolist() == [3, 7]
