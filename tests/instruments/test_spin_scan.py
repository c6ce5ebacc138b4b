from dataclasses import replace

import erfa
import h5py
import numpy as np
import pyproj
import pytest
from scipy.spatial.transform import Rotation

import gpugeo
from gpugeo import GeoError, InputError
from tests.grids.support import HEIGHT, NOON, spinner
from tests.support import metres_apart

EXACT = dict(dtype="float64", aberration=False)
ELEMENTS = """
epoch = 2005-06-18T00:00:00Z
semimajor_axis = 42166000
eccentricity = 0.001
inclination = 3.0
ascending_node = 70.0
argument_of_perigee = 20.0
mean_anomaly = 130.0
frame = "GCRF"
j2 = false
"""


@pytest.mark.parametrize("longitude", [0.0, -170.5])
def test_an_ideal_disk_against_proj(longitude, backend):
    lines, fields = np.arange(0, 2500, 49), "latitude,longitude,sensor_zenith"
    mviri = gpugeo.read_instrument("mviri")
    sparse = replace(mviri, swaths={"S1": replace(mviri.swaths["S1"], every=49)})
    swath = gpugeo.geolocate(sparse, f"geostationary:{longitude}", NOON, 2500, fields=fields, backend=backend, **EXACT)
    ours = {name: swath["S1"][name] for name in fields.split(",")}
    x, y = np.meshgrid(*(np.radians((index - 1249.5) * 0.0072) * HEIGHT for index in (np.arange(2500)[::-1], lines)))
    east, north = pyproj.Proj(proj="geos", h=HEIGHT, lon_0=longitude, sweep="y", ellps="WGS84")(x, y, inverse=True)
    on_earth = np.isfinite(north)
    assert 0.7 < on_earth.mean() < 0.75
    np.testing.assert_array_equal(np.isfinite(ours["latitude"]), on_earth)
    ours = {name: values[on_earth] for name, values in ours.items()}
    errors = metres_apart(ours, {"latitude": north[on_earth], "longitude": east[on_earth]})
    assert errors[ours["sensor_zenith"] < 89].max() < 0.01


def test_elements_axis_and_misalignment_against_a_model_in_inertial_space(cli, tmp_path):
    """ISCCP 5.15 to 5.19, with SciPy's rotations and ERFA's Earth."""
    (tmp_path / "orbit.toml").write_text(ELEMENTS)
    (tmp_path / "imager.toml").write_text(
        "scan_period = 60\n[swaths.IR]\nlines = 21\npixels = 31\nline_step = -0.8\npixel_step = 0.6\n"
        "sample_time = 0.001\ncentre_line = 9\ncentre_pixel = 16.5\n"
    )
    outcome = cli(
        *("run", "--instrument", tmp_path / "imager.toml", "--orbit", tmp_path / "orbit.toml", "--start", NOON),
        *("--scans", 21, "--spin-axis", "120,88.5,GCRF", "--misalignment", "0.2,-0.3,4", "--no-aberration"),
        *("--dtype", "float64", "--backend", "numpy", "-o", tmp_path / "disk.h5"),
    )
    assert outcome.status == 0, outcome.err
    line, pixel = (each.ravel() for each in np.mgrid[:21, :31])
    seconds = 43200 + 60 * line + 0.001 * pixel
    e, mean = 0.001, np.radians(130) + np.sqrt(3.986004418e14 / 42166000.0**3) * seconds
    true = (
        mean + (2 * e - e**3 / 4) * np.sin(mean) + 5 * e**2 / 4 * np.sin(2 * mean) + 13 * e**3 / 12 * np.sin(3 * mean)
    )
    in_plane = erfa.s2p(true, 0.0, 42166000 * (1 - e**2) / (1 + e * np.cos(true)))
    position = Rotation.from_euler("ZXZ", [70, 3, 20], degrees=True).apply(in_plane)
    axis = erfa.s2c(*np.radians([120, 88.5]))
    inward = erfa.pn(np.outer(position @ axis, axis) - position)[1]
    step = np.radians((line - 9) * -0.8)
    telescope = Rotation.from_euler("ZYX", [4, -0.3, 0.2], degrees=True).apply(
        np.c_[0 * step, -np.sin(step), np.cos(step)]
    )
    centred = telescope[:, :1] * np.cross(inward, axis) - telescope[:, 1:2] * axis + telescope[:, 2:] * inward
    ray = Rotation.from_rotvec(np.outer((pixel - 16.5) * 0.6, -axis), degrees=True).apply(centred)
    # UT1 - UTC and the pole at that hour, from IERS C04.
    pole = np.radians(np.array([-0.048901, 0.380327]) / 3600)
    to_itrf = erfa.c2t06a(2453539.5, (seconds + 64.184) / 86400, 2453539.5, (seconds - 0.616211) / 86400, *pole)
    origin, ray = (erfa.rxp(to_itrf, each) / [6378137, 6378137, 6356752.314245] for each in (position, ray))
    a, b, c = erfa.pdp(ray, ray), erfa.pdp(origin, ray), erfa.pdp(origin, origin) - 1
    hit = b * b > a * c
    distance = (-b[hit] - np.sqrt((b * b - a * c)[hit])) / a[hit]
    east, north, _ = erfa.gc2gd(1, (origin[hit] + distance[:, None] * ray[hit]) * [6378137, 6378137, 6356752.314245])
    with h5py.File(tmp_path / "disk.h5") as file:
        ours = {name: file["IR"][name][...].ravel() for name in ("latitude", "longitude")}
    np.testing.assert_array_equal(np.isfinite(ours["latitude"]), hit)
    want = {"latitude": np.degrees(north), "longitude": np.degrees(east)}
    assert hit.sum() > 400 and metres_apart({name: each[hit] for name, each in ours.items()}, want).max() < 0.5


def test_images_repeat_after_the_retrace():
    swath = gpugeo.geolocate(spinner(21, cycle=25), "geostationary:63", NOON, 50, backend="numpy", **EXACT)["S1"]
    np.testing.assert_allclose(swath["latitude"][25:], swath["latitude"][:25], atol=1e-9)
    assert swath["latitude"][1, 10] < -50 and swath["longitude"][10, 1] > 63 + 50
    assert np.isnan(swath["latitude"][21:25]).all()
    assert swath["geo_error"][19:25].tolist() == [GeoError.RAY_MISSES_EARTH] * 2 + [GeoError.BAD_RAY] * 4


def test_lines_stay_centred_on_the_earth_and_parallel_to_its_equator_on_an_inclined_orbit(tmp_path):
    (tmp_path / "orbit.toml").write_text(ELEMENTS)
    swath = gpugeo.geolocate(spinner(21), tmp_path / "orbit.toml", NOON, 21, backend="numpy", **EXACT)["S1"]
    seen = np.isfinite(swath["latitude"][:, 10])
    assert seen.sum() > 15 and np.abs(swath["navigation/latitude"]).min() > 1
    np.testing.assert_allclose(swath["longitude"][seen, 10], swath["navigation/longitude"][seen], atol=1e-6)
    np.testing.assert_allclose(swath["latitude"], swath["latitude"][:, ::-1], atol=1e-3)


def test_aberration_moves_the_middle_of_the_disk_west():
    swath = gpugeo.geolocate(spinner(3), "geostationary:0", NOON, 3, dtype="float64", backend="numpy")["S1"]
    relative_speed = 7.292115e-5 * HEIGHT
    assert np.radians(swath["longitude"][1, 1]) * 6378137 == pytest.approx(
        -relative_speed / 299792458 * HEIGHT, abs=0.1
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (dict(orbit="geostationary"), "not like geostationary:-75"),
        (dict(orbit="geostationary:75W"), "not like geostationary:-75"),
        (dict(orbit="geostationary:nan"), "longitude must be"),
        (dict(orbit="geostationary:0,35786"), "about 35785863 metres"),
        (dict(spin_axis="90"), "a right ascension and a declination"),
        (dict(spin_axis=(89.5, 120)), "declination must be"),
        (dict(spin_axis="0,-89"), "northern end"),
        (dict(spin_axis="0,89,B1950"), "unknown frame"),
        (dict(spin_axis="0,89", attitude=(0, 0, 0)), "either a spin axis or an attitude"),
        (dict(misalignment="0.1,nan,0"), "roll, pitch and yaw"),
        (dict(instrument="gmi", spin_axis="0,89"), "for spin scans"),
    ],
)
def test_refused_options(changes, words):
    with pytest.raises(InputError, match=words):
        gpugeo.geolocate(**dict(instrument="mviri", orbit="geostationary:0", start=NOON, scans=1) | changes)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("42166000", "42166", "orbit.toml: a semimajor axis of 42166.0 metres"),
        ("inclination", "inclinaton", "did you mean 'inclination'"),
        ("mean_anomaly = 130.0", "", "'mean_anomaly' is missing"),
        ("2005-06-18T00:00:00Z", "53539", "epoch must be a time"),
    ],
)
def test_refused_elements(tmp_path, old, new, words):
    (tmp_path / "orbit.toml").write_text(ELEMENTS.replace(old, new))
    with pytest.raises(InputError, match=words):
        gpugeo.read_orbit(tmp_path / "orbit.toml")


@pytest.mark.parametrize(
    "changes", [dict(lines=0), dict(cycle=100), dict(line_step=0.0), dict(pixel_step=125.0)], ids=str
)
def test_refused_scans(changes):
    with pytest.raises(InputError, match=next(iter(changes))):
        spinner(**changes)
