"""The layout `product`, on files that are made here."""

import json
import shutil

import h5py
import numpy as np
import pytest
import xarray

import gpugeo
from gpugeo import GeolocationWarning, InputError, OutputError
from gpugeo.analysis.compare import compare
from tests.granules import made
from tests.granules.made import EXACT, contents, edit, filled, low_orbit
from tests.support import ROOT, metres_apart

pytestmark = pytest.mark.filterwarnings("ignore:.*it holds no attitude")
DAY = "2016-05-01T23:59:50.25"
ORBIT, OTHER = (low_orbit(DAY, 98.7, 830e3, node) for node in (40.0, 40.1))
OFFSET = (0.05, -0.1, 0.2)


def copied(path, **options):
    gpugeo.regeolocate_to_file(path, copy := path.with_name("copy.h5"), layout="product", backend="numpy", **options)
    return copy


def record_of(copy):
    with h5py.File(copy) as file:
        return json.loads(file.attrs["gpugeo_correction"])


def write(kind, path):
    if kind == "csu":
        return made.write_csu(path, made.ssmi_truth(ORBIT, DAY, 50))
    if kind == "gatmo":
        made.write_gatmo(path, ORBIT, DAY)
        return path
    if kind == "1c":
        return made.write_1c(path, "MHS", made.sounded("mhs", "NOAA19", ORBIT, DAY, 30), satellite="NOAA19")
    swaths = gpugeo.geolocate(kind, ORBIT, DAY, 12, attitude=(0.02, -0.1, 180), platform="none", **EXACT)
    return made.write_pps(path, swaths, kind.upper(), satellite="GPM" if kind == "gmi" else "TRMM")


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        *((kind, {"attitude_offset": OFFSET, "orbit": OTHER}) for kind in ("gmi", "pr", "csu", "gatmo")),
        ("gmi", {"attitude_offset": OFFSET}),
        ("pr", {"orbit": OTHER, "clock_offset": 0.4}),
        ("1c", {"orbit": OTHER}),
    ],
)
def test_a_copy_has_the_new_positions_and_the_inputs_that_give_them(tmp_path, kind, options):
    before = contents(path := write(kind, tmp_path / "g.h5"))
    after = contents(copy := copied(path, **options))
    record = record_of(copy)
    assert contents(path) == before and record["original"]["file"] == "g.h5" and record["stale"]
    assert {name for name in after if before.get(name) != after[name]} <= {"@gpugeo_correction", *record["replaced"]}
    assert all(before[name][:3] == after[name][:3] for name in record["replaced"])
    assert any("scPos" in name or "SC" in name or "craft_lat" in name for name in record["replaced"]) == (
        "orbit" in options
    )
    assert all(each["distance_m"]["rms"] > 1000 for each in compare(path, copy).values())
    for source, given, metres in ((path, options, 2), (copy, {}, 10)):
        gpugeo.regeolocate_to_file(source, tmp_path / "out.h5", overwrite=True, backend="numpy", **given)
        assert all(each["distance_m"]["max"] < metres for each in compare(tmp_path / "out.h5", copy).values())


def test_the_conventions_of_1c_are_kept(tmp_path):
    path = write("1c", tmp_path / "g.h5")
    want = gpugeo.regeolocate(path, attitude_offset=OFFSET, **EXACT)["S1"]
    with h5py.File(copied(path, attitude_offset=OFFSET)) as file:
        incidence, glint = file["S1/incidenceAngle"][..., 0], file["S1/sunGlintAngle"][..., 0]
    np.testing.assert_allclose(incidence, want["sensor_zenith"] * np.repeat([-1, 1], 45), atol=1e-5)
    np.testing.assert_array_equal(
        glint, np.where(want["solar_zenith"] > 90.8333, -88, want["sun_glint"].clip(0, 127).round())
    )


def test_points_that_belong_to_whole_seconds_are_replaced_by_such_points(tmp_path):
    old, new = (made.sounded("mhs", "NOAA19", orbit, DAY, 30) for orbit in (ORBIT, OTHER))
    path = made.write_1c(tmp_path / "g.h5", "MHS", old, satellite="NOAA19", version="V05A", cut=True)
    with pytest.warns(GeolocationWarning, match="cut to whole seconds"):
        copy = copied(path, orbit=OTHER)
    with h5py.File(copy) as file:
        points = {name: file[f"S1/SCstatus/SC{name}"][()] for name in ("latitude", "longitude")}
    assert metres_apart(points, new[1]["S1"]["navigation"]).max() < 3


def test_csu_cuts_the_glint_down_to_whole_degrees_and_has_none_at_night(tmp_path):
    dusk = low_orbit(DAY, 98.7, 830e3, 90.0)
    truth = made.ssmi_truth(dusk, DAY, 50)
    with h5py.File(path := made.write_csu(tmp_path / "g.nc", truth), "r+") as file:
        file["sun_glint_lores"] = np.zeros(truth["lores"].shape, np.int8)
    want = gpugeo.regeolocate(path, **EXACT)["lores"]
    night = want["solar_zenith"] > 90
    assert 0.1 < night.mean() < 0.9
    with h5py.File(copied(path)) as file:
        np.testing.assert_array_equal(
            file["sun_glint_lores"], np.where(night, -99, want["sun_glint"].clip(0, 127) // 1)
        )


def test_channels_keep_their_differences_and_lost_scans_become_fill(tmp_path):
    with h5py.File(path := write("gmi", tmp_path / "g.h5"), "r+") as file:
        file["S1/incidenceAngle"] = np.broadcast_to(np.float32([52.9, 53.1]), (12, 221, 2))
        file["S1/satAzimuthAngle"] = np.zeros((12, 221), "f4")
    want = gpugeo.regeolocate(edit(path, filled(4, "S1/navigation/scPos")), **EXACT)["S1"]
    with h5py.File(copied(path, swaths="S1")) as file:
        incidence, azimuth = (
            np.delete(file[f"S1/{name}"], 4, axis=0) for name in ("incidenceAngle", "satAzimuthAngle")
        )
        assert all(np.all(file[f"S1/{name}"][4] == np.float32(made.FILL)) for name in ("Latitude", "incidenceAngle"))
    np.testing.assert_allclose(
        incidence, np.delete(want["sensor_zenith"], 4, axis=0)[..., None] + [-0.1, 0.1], atol=1e-4
    )
    np.testing.assert_allclose(azimuth, (np.delete(want["sensor_azimuth"], 4, axis=0) + 180) % 360 - 180, atol=1e-4)
    assert "the geolocation of S2" in record_of(tmp_path / "copy.h5")["stale"]


def test_cf_packing_ranges_and_masks_are_kept(tmp_path):
    options = {"platform": "NOAA19", **EXACT}
    old, new = (gpugeo.geolocate("mhs", orbit, DAY, 9, **options)["S1"] for orbit in (ORBIT, OTHER))
    longitude = np.where(np.arange(90) < 5, np.nan, old["longitude"] % 360)
    limits = {"valid_max": np.int32(np.nanmax(longitude) * 1000 + 1), "valid_min": np.int32(0)}
    variables = {
        "lat": (("y", "x"), old["latitude"]),
        "lon": (("y", "x"), longitude, limits),
        "time": ("y", old["time"]),
    }
    variables |= {"lat_pc": (("y", "x"), old["latitude"] + 0.01), "lon_pc": (("y", "x"), old["longitude"])}
    variables["sat_azimuth"] = ("y", "x"), (old["sensor_azimuth"] + 180) % 360 - 180
    variables["sun_sensor_azimuth_difference"] = ("y", "x"), np.zeros(longitude.shape)
    packing = {"lon": {"dtype": "i4", "scale_factor": 0.001, "_FillValue": -1, "zlib": True, "chunksizes": (4, 90)}}
    packing["sat_azimuth"] = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 10.0, "_FillValue": -32768}
    xarray.Dataset(variables).to_netcdf(path := tmp_path / "g.nc", encoding=packing)
    copy = copied(path, instrument="mhs", platform="NOAA19", orbit=OTHER)
    with xarray.open_dataset(copy) as got:
        np.testing.assert_allclose(got.lon, new["longitude"] % 360 + 0 * longitude, rtol=0, atol=5.1e-4)
        np.testing.assert_allclose(got.sat_azimuth, (new["sensor_azimuth"] + 180) % 360 - 180, rtol=0, atol=5.1e-3)
        apart = np.abs((new["sensor_azimuth"] - new["solar_azimuth"] + 180) % 360 - 180)
        np.testing.assert_allclose(got.sun_sensor_azimuth_difference, apart, rtol=0, atol=1e-4)
        assert got.lon.valid_max == round(float(got.lon.max()) * 1000) > limits["valid_max"]
    assert record_of(copy)["valid_range_widened"] == ["lon"] and "lat_pc" in record_of(copy)["stale"]


def test_blocks_may_end_within_a_scan(tmp_path, monkeypatch):
    monkeypatch.setattr("gpugeo.granules.products.variable._BLOCK_PIXELS", 7 * 20)
    old, new = (
        gpugeo.geolocate("modis", each, DAY, 3, platform="Aqua", fields="latitude,longitude", **EXACT)["S1"]
        for each in (ORBIT, OTHER)
    )
    data = xarray.Dataset({name: (("y", "x"), old[name][:, :20]) for name in ("latitude", "longitude")})
    data.assign(time=("y", np.repeat(old["time"], 10))).assign_attrs(sensor="MODIS").to_netcdf(
        path := tmp_path / "g.nc"
    )
    with pytest.warns(GeolocationWarning, match="follow the terrain"):
        copy = copied(path, platform="Aqua", orbit=OTHER, first_pixel=0)
    with h5py.File(copy) as file:
        assert metres_apart(file, {name: new[name][:, :20] for name in data}).max() < 0.05


def test_csu_has_room_for_one_attitude(tmp_path):
    (tmp_path / "offset.csv").write_text(
        "time,roll,pitch,yaw\n2016-05-01T23:59:00,0,0,0\n2016-05-02T00:02:00,0.1,0,0\n"
    )
    with pytest.warns(GeolocationWarning, match="mean of the new one"):
        copied(write("csu", tmp_path / "g.nc"), attitude_offset=tmp_path / "offset.csv", max_attitude_gap=200)


def test_no_other_file_is_changed_and_a_failure_leaves_nothing(cli, tmp_path):
    path = write("gmi", tmp_path / "g.h5")
    with pytest.raises(OutputError, match="input itself"):
        gpugeo.regeolocate_to_file(path, path, layout="product", overwrite=True, backend="numpy")
    with h5py.File(path, "r+") as file:
        latitude = file["S2"].pop("Latitude")[()]
        file["S2"].create_dataset("Latitude", data=latitude, external=[(tmp_path / "raw", 0, latitude.nbytes)])
    with pytest.raises(InputError, match=r"g\.h5: S2/Latitude is kept in another file"):
        copied(path, attitude_offset=OFFSET)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["g.h5", "raw"]
    assert (tmp_path / "raw").read_bytes() == latitude.tobytes()

    done = cli(
        "regeolocate", path, "-o", tmp_path / "c.h5", "--layout", "product", "--swaths", "S1", "--backend", "numpy"
    )
    assert done.status == 0 and "2 variables were replaced" in done.out + done.err


def test_a_released_copy_is_a_granule_and_keeps_its_record(tmp_path):
    path = shutil.copy(ROOT / "tests/data/released/corrected_copy.h5", tmp_path / "g.h5")
    copy = copied(path)
    assert compare(path, copy)["S4"]["distance_m"]["max"] < 2
    assert json.loads(record_of(copy)["earlier"])["options"]["attitude_offset"] == [0.1, 0, 0]
