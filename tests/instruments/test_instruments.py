"""The built-in instruments, platforms, instrument files and rays that vary by scan."""

import json

import numpy as np
import pytest
from pyproj import Geod
from scipy.spatial.transform import Rotation

import gpugeo
from gpugeo import GeoError, GeolocationWarning, InputError
from gpugeo.instruments.varying import with_rays, with_spin
from tests.granules.made import EXACT
from tests.support import START, conical, metres_apart

pytestmark = pytest.mark.filterwarnings("ignore:the orbit is that of F17")
GEOD = Geod(ellps="WGS84")
CONE = "pixels = 3\naxis = [0, 0, 1]\nreference = [1, 0, 0]\ncone = 45\nstart = 0\nstep = 1\nsample_time = 0.01\n"
PHASES = CONE.replace("start = 0\nstep = 1\n", "phases = [0, 1, 2]\n")


def run(instrument, orbit, scans=3, **options):
    return gpugeo.geolocate(instrument, orbit, START, scans, **EXACT | options)


def bearings(swath):
    """Degrees clockwise from the ground track of the first scan's pixels, as seen from the sub-satellite point."""
    east, north = swath["navigation/longitude"], swath["navigation/latitude"]
    track, here = GEOD.inv(east[0], north[0], east[1], north[1])[0], np.ones(swath.shape[1])
    return (
        GEOD.inv(here * east[0], here * north[0], swath["longitude"][0], swath["latitude"][0])[0] - track + 180
    ) % 360 - 180


@pytest.mark.parametrize(
    ("name", "platform", "pixels", "first", "last"),
    [
        ("ssmi", "F13", [64, 128], -51, 50),
        ("ssmi", "f8", [64, 128], 129, -130),
        ("ssmis", None, [90, 90, 180, 180, 60, 30], 71, -71),
        ("gmi", "GPM", [221, 221], 76, -76),
        ("tmi", "TRMM", [104, 104, 208], -64, 65),
        ("virs", None, [261], 90, -90),
        ("pr", None, [49], 90, -90),
        ("kupr", None, [49], 90, -90),
        ("kapr", None, [25, 24], 90, -90),
        ("avhrr", "NOAA-19", [2048], 90, -90),
        ("avhrr-gac", "noaa18", [409], 90, -90),
    ],
)
def test_where_each_scan_starts_and_ends(f17, name, platform, pixels, first, last):
    swaths = run(name, f17, platform=platform)
    assert [swath.shape[1] for swath in swaths.values()] == pixels and not swaths.flagged
    for swath in swaths.values():
        np.testing.assert_allclose(bearings(swath)[[0, -1]], [first, last], atol=6)


def test_gac_pixels_lie_among_those_of_the_full_resolution(f17):
    full, gac = run("avhrr", f17, 4)["S1"], run("avhrr-gac", f17, 2)["S1"]
    middle = {key: (full[key][3, 3::5] + full[key][3, 4::5]) / 2 for key in ("latitude", "longitude")}
    assert metres_apart(middle, {key: gac[key][1] for key in middle}).max() < 5


def test_metop_scans_square_to_its_ground_track(f17, backend):
    start = np.datetime64(START[:-1])
    for minutes in range(0, 100, 17):
        options = dict(start=start + np.timedelta64(minutes, "m"), scans=2, backend=backend, dtype="float64")
        steered = gpugeo.geolocate("avhrr-gac", f17, platform="MetOp-B", **options)["S1"]
        np.testing.assert_allclose(bearings(steered)[[0, -1]], [90, -90], atol=0.03)
        options["backend"] = "numpy"
        plain = gpugeo.geolocate("avhrr-gac", f17, platform="Metop-B", yaw_steering=False, **options)["S1"]
        turn = bearings(steered)[0] - bearings(plain)[0]
        assert steered["navigation/geodetic_yaw"][0] == pytest.approx(turn, abs=0.02)


def test_a_platform_has_the_signs_of_csu(f17):
    """CSU's matrices turn a vector about X by roll and Y by pitch, and rays take their transposes (eq. 3, 11)."""

    def matrix(roll, pitch, yaw):
        return Rotation.from_euler("XYZ", [roll, pitch, yaw], degrees=True).as_matrix()

    phase, cone = np.radians(72.8 - 0.8 * np.arange(180)), np.radians(44.8)
    rays = np.c_[np.sin(cone) * np.cos(phase), np.sin(cone) * np.sin(phase), np.cos(cone) + 0 * phase]
    rays = rays @ matrix(0, -0.22, -0.09) @ matrix(-0.07, -0.14, 0.08)
    want = run(with_rays(conical(), "S1", rays, np.arange(180) * 0.00422), f17, 1)["S1"]
    assert metres_apart(run("ssmis", f17, 1, platform="DMSP F17")["S4"], want).max() < 0.01


def test_a_given_attitude_replaces_the_platforms(f17):
    navigation = run("ssmis", f17, platform="F18", attitude=(1, 2, 3))["S1"]["navigation"]
    assert navigation["geodetic_yaw"] == pytest.approx([3] * 3)
    assert navigation["instrument_yaw"] == pytest.approx([2.7] * 3, abs=0.01)


def test_unknown_platforms():
    with pytest.raises(InputError, match=r"unknown platform 'F13' for ssmis; choose from F16"):
        gpugeo.read_instrument("ssmis").on("F13")
    with pytest.raises(InputError, match="lists no platforms"):
        conical().on("F13")


def test_the_list_says_what_is_checked(cli):
    lines = {line.split(":")[0]: line for line in cli("instruments").out.splitlines()}
    assert all("[checked]" in lines[name] for name in ("gmi", "tmi", "ssmi", "kupr", "pr", "ssmis", "avhrr"))
    assert all("[nominal]" in lines[name] for name in ("virs", "amsu-b", "mviri"))


def test_spin_by_scan_follows_equation_2_2(f17, backend):
    start, rate = np.array([-70.0, -75.0, np.nan]), np.array([192.0, 180.0, 192.0])
    got = run(with_spin(conical(), "S1", start_angle=start, spin_rate=rate), f17, backend=backend)["S1"]
    for scan in (0, 1):
        want = run(conical(start=start[scan], step=rate[scan] * 0.00422), f17)["S1"]
        assert metres_apart(got, want)[scan].max() < 1e-3
    assert np.isnan(got["latitude"][2]).all() and got["geo_error"].tolist() == [0, 0, GeoError.BAD_RAY]
    with pytest.raises(InputError, match="rays for 3 scans"):
        run(with_spin(conical(), "S1", spin_rate=rate), f17, 4)


def test_rays_by_scan(f17, backend):
    rays = np.random.default_rng(1).uniform([-0.5, -0.5, 1], [0.5, 0.5, 2], (3, 4, 3))
    times = np.random.default_rng(2).uniform(0, 1, (3, 4))
    instrument = with_rays(conical(), "S1", rays, times)
    got = run(instrument, f17, backend=backend)["S1"]
    for scan in range(3):
        assert metres_apart(got, run(with_rays(conical(), "S1", rays[scan], times[scan]), f17)["S1"])[scan].max() < 0.01
    assert json.loads(json.dumps(instrument.describe()))["swaths"]["S1"]["scan"]["rays"] == rays.tolist()


def test_the_three_ways_to_write_a_cone_agree(f17, tmp_path):
    rays = [[np.cos(a).item(), np.sin(a).item(), 1] for a in np.radians([0, 1, 2])]
    swaths = {"A": CONE, "B": PHASES, "C": f"rays = {rays}\ntimes = [0, 0.01, 0.02]\n"}
    (tmp_path / "i.toml").write_text("scan_period = 1\n" + "".join(f"[swaths.{k}]\n{v}" for k, v in swaths.items()))
    got = run(tmp_path / "i.toml", f17)
    assert metres_apart(got["A"], got["B"]).max() < 1e-6 and metres_apart(got["A"], got["C"]).max() < 1e-6


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CONE.replace("pixels = 3", "pixels = 99999999999"), "S1: pixels must be from 1 to 1,000,000"),
        (CONE.replace("pixels = 3", "pixels = 0"), "pixels must be from 1"),
        (CONE.replace("0.01", "1e200"), "within a day"),
        (CONE.replace("step = 1", "step = 1e99"), "step must be from"),
        (CONE.replace("[0, 0, 1]", "[1e250, 0, 0]"), "neither zero nor parallel"),
        (CONE.replace("cone = 45\n", ""), "'cone' is missing"),
        (CONE + "every = 0", "every must be"),
        (CONE + "mid_scan_time = 1e9", "within a day"),
        (CONE + "alignment = { sequence = '331', angles = [0, 0, 0] }", "alignment: unknown Euler sequence"),
        (CONE + "phases = [1, 2, 3]", "'start' does not go with 'phases'"),
        (PHASES.replace("[0, 1, 2]", "[0, 1]"), "pixels is 3, but 2 are listed"),
        (PHASES.replace("[0, 1, 2]", "[]"), "pixels"),
        ("rays = [[0, 0, 0]]\ntimes = [0]", "a ray is zero"),
        ("rays = [[0, 0, 1]]\ntimes = [0, 1]", "for each of the times"),
        (CONE + "[platforms.X]\nattitude = { rol = 1 }", "platforms: X: attitude: unknown key 'rol'"),
        (CONE + "[platforms.X]\nswaths.S2.cone = 1", "platforms: X: swaths: unknown key 'S2'"),
        (CONE + "[platforms.X]\nswaths.S1.cone = 200", "platforms: X: swaths: S1: cone must be"),
        (CONE + "[platforms.F08]\n[platforms.f8]", "names two platforms"),
        (CONE + "[platforms]\nX = 3", "X must be a table"),
    ],
)
def test_faults_in_a_file_are_named(tmp_path, text, words):
    (tmp_path / "i.toml").write_text(f"scan_period = 1\n[swaths.S1]\n{text}")
    with pytest.raises(InputError, match=r"i\.toml") as caught:
        gpugeo.read_instrument(tmp_path / "i.toml")
    assert words in str(caught.value)


def test_milliseconds_for_seconds_are_questioned(tmp_path):
    (tmp_path / "i.toml").write_text("scan_period = 1.9\n[swaths.S1]\n" + CONE.replace("0.01", "4.22"))
    with pytest.warns(GeolocationWarning, match="are both seconds"):
        gpugeo.read_instrument(tmp_path / "i.toml")
