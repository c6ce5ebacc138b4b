"""Every public sample file loads, or is refused for the right reason."""

import warnings

import numpy as np
import pytest

import gpugeo
from gpugeo import GeoError, InputError
from gpugeo.astro.frames import EarthRotation
from gpugeo.astro.time import to_tai
from gpugeo.formats.iers import load_earth_orientation, load_leap_seconds
from tests.formats.makers import EARTH, LEAPS, SNAPSHOT, write

MARS = "MARS BARYCENTER"
REFUSED = {
    "oem/OEMExample1.txt": MARS,
    "oem/OEM-Issue839.txt": MARS,
    "oem/OEMExample2.txt": "TIME_SYSTEM 'MRT'",
    "oem/OEMExample3.xml": MARS,
    "oem/day_of_year_v2.oem": MARS,
    "oem/two_segments_xml_v1.oem": MARS,
    "aem/AEMExample01.txt": MARS,
    "aem/AEMExample05.txt": MARS,
    "aem/AEMExample14.txt": "SPIN/NUTATION_MOM",
}
SATELLITES = {"stations": "ISS (ZARYA)", "weather": 29522, "sparse": 25063, "alpha5": "T0000", "example": 1}


@pytest.fixture
def samples(shared):
    return shared / "formats"


def states_at(orbit, times):
    return orbit.states(EarthRotation(np.asarray(times, float), EARTH))


@pytest.mark.parametrize("name", REFUSED)
def test_refused(samples, name):
    with pytest.raises(InputError, match=REFUSED[name]):
        (gpugeo.read_attitude if name.startswith("aem") else gpugeo.read_orbit)(samples / name)


def others(samples, *folders):
    paths = [path for folder in folders for path in sorted((samples / folder).iterdir())]
    return [path for path in paths if f"{path.parent.name}/{path.name}" not in REFUSED]


def test_every_other_orbit_has_a_state_at_its_first_epoch(samples):
    paths = others(samples, "tle", "omm", "oem", "sp3")
    assert len(paths) == 24
    passed_over = {"TLE_noaa16.txt": "255 element sets", "spot-5.tle": "1 element set"}
    for path in paths:
        with warnings.catch_warnings(record=True, action="always") as caught:
            orbit = gpugeo.read_orbit(path, next((v for k, v in SATELLITES.items() if path.name.startswith(k)), None))
        assert [passed_over[path.name] in str(each.message) for each in caught] == [True] * (path.name in passed_over)
        first = orbit.epochs[:1] if hasattr(orbit, "epochs") else orbit.segments[0].times[:1]
        assert 6.6e6 < states_at(orbit, first).position.norm()[0] < 2.8e7, path


def test_every_other_attitude_loads(samples):
    assert [gpugeo.read_attitude(path).frame for path in others(samples, "aem")] == [
        "EME2000",
        "ITRF",
        "EME2000",
        "ITRF",
        "LVLH",
    ]


def test_euler_angles_and_quaternions_of_one_attitude_agree(samples, tmp_path):
    head, *segments = (samples / "aem/AEMExample14.txt").read_text().split("META_START")
    quaternions, angles = gpugeo.read_attitude(write(tmp_path, "META_START".join([head, *segments[3:]]))).segments
    assert np.abs((quaternions.quaternions * angles.quaternions).sum(axis=1)).min() > 1 - 1e-11


def test_every_table_of_earth_orientation_agrees_with_the_packaged_one(samples):
    paths = [path for path in others(samples, "eop") if path.suffix != ".dat"]
    assert len(paths) == 7
    for path in paths:
        table = load_earth_orientation(path, LEAPS)
        times = table.span[0] + np.linspace(0, 60, 41) * 86400
        assert table.covers(np.linspace(*table.span, 999)).all()
        assert np.abs(table.ut1_minus_tai(times) - EARTH.ut1_minus_tai(times)).max() < 1e-3, path
        assert np.abs(np.subtract(table.pole(times), EARTH.pole(times))).max() < 1e-8, path


def test_ut1_at_noon_before_a_leap_second(samples):
    for table in (EARTH, load_earth_orientation(samples / "eop/finals2000A.2016-2017", LEAPS)):
        assert table.ut1_minus_tai(to_tai("2016-12-31T12:00", LEAPS)) + 36 == pytest.approx(-0.408, abs=5e-4)


@pytest.mark.parametrize("name", ["Leap_Second.dat", "tai-utc.dat"])
def test_leap_seconds(samples, name):
    table = load_leap_seconds(samples / "eop" / name)
    assert (table.days.tolist(), table.offsets.tolist()) == (LEAPS.days[:28].tolist(), list(range(10, 38)))


@pytest.mark.filterwarnings("ignore:.*passed over 255 element sets")
def test_noaa_16_takes_the_nearest_set(samples):
    swaths = gpugeo.geolocate(SNAPSHOT, samples / "tle/TLE_noaa16.txt", "2005-06-16T01:20:00Z", 1, backend="numpy")
    assert "05167.51033965" in swaths.attrs["orbit"]
    place = [swaths["S1"]["navigation"][name][0] for name in ("latitude", "longitude", "altitude")]
    assert place[:2] == pytest.approx([-29.29819, 15.99852], abs=6e-6)
    assert place[2] == pytest.approx(868538, abs=0.6)
    with pytest.raises(InputError, match=r"is 29\d\.\d days away"):
        gpugeo.geolocate(SNAPSHOT, samples / "tle/TLE_noaa16.txt", "2015-01-01", 1, backend="numpy")


def test_omm_gives_the_states_of_the_same_two_lines(samples):
    lines, *messages = (
        gpugeo.read_orbit(samples / name, 25544)
        for name in ("tle/stations.tle", "omm/stations.json", "omm/stations.csv")
    )
    times = lines.epochs[0] + np.linspace(-1e5, 1e5, 21)
    for message in messages:
        assert (states_at(message, times).position - states_at(lines, times).position).norm().max() < 0.1


def test_states_60_s_apart_reproduce_those_10_s_apart(samples):
    coarse, fine = (gpugeo.read_orbit(samples / f"oem/LEO_{step}s.oem") for step in (60, 10))
    times = fine.segments[0].times[18:-18]
    assert (states_at(coarse, times).position - states_at(fine, times).position).norm().max() < 0.05


def test_hourly_states_serve_only_at_their_epochs(samples):
    orbit = gpugeo.read_orbit(samples / "oem/ISS.resampled.truncated.txt")
    time = orbit.segments[0].times[12]
    assert states_at(orbit, [time, time + 1800]).error.tolist() == [0, GeoError.NO_EPHEMERIS]
    assert "3600 s apart, too sparse" in orbit.explain(time + 1800, LEAPS)
