"""Several sources as one orbit, and the faults of real archives. Right values are from sgp4, ERFA and PROJ."""

import io

import numpy as np
import pandas
import pytest
import xarray
from sgp4.api import Satrec

import gpugeo
from gpugeo import GeoError, GeolocationWarning, GeoWarning, InputError
from gpugeo.spacecraft.orbit.base import Satellite
from gpugeo.spacecraft.orbit.sampled import SampledOrbit
from tests.formats.makers import (
    F17,
    T0,
    TLE,
    dates,
    locate,
    oem,
    oem_segment,
    omm_fields,
    omm_texts,
    position_errors,
    sp3,
    states,
    write,
)
from tests.spacecraft.orbit.archives import archive, lines
from tests.support import ROOT, START, conical

FAULTS = ROOT / "tests" / "data" / "faults"
NADIR = conical(pixels=1, cone=1e-9, sample_time=0.0)
ONE, TWO = TLE.splitlines()


def below(orbit, instrument=NADIR, **span):
    """Latitude and longitude of each scan's first pixel, and its errors."""
    swath = gpugeo.geolocate(instrument, orbit, **span, aberration=False, platform="none", backend="numpy")["S1"]
    return np.transpose([swath["latitude"][:, 0], swath["longitude"][:, 0]]), swath["geo_error"]


@pytest.mark.parametrize(
    ("name", "start", "cause", "right"),
    [
        ("copied-elements/archive.tle", "2024-06-19", "passed over 1 element set", (46.92, -96.157)),
        ("checksums/short.tle", START, "line 1: has no checksum", (-0.1282, -86.7074)),
        ("checksums/archive.tle", START, "line 1: the checksum is '8'", (-0.1282, -86.7074)),
    ],
)
def test_faulty_element_sets(name, start, cause, right):
    with pytest.warns(GeolocationWarning, match=cause):
        np.testing.assert_allclose(
            below(FAULTS / name, start=start, scans=1)[0], [right], atol=3e-3 if "copied" in name else 1e-4
        )


def test_the_copies_in_noaa_16s_archive(shared):
    with pytest.warns(GeolocationWarning, match="passed over 255 element sets"):
        position, _ = below(shared / "formats/tle/TLE_noaa16.txt", start="2005-05-21T06:00", scans=1)
    np.testing.assert_allclose(position, [(54.5085, -36.6565)], atol=1e-4)


def test_a_satellite_that_has_decayed_stays_down():
    path = FAULTS / "decayed/decaying.tle"
    _, errors = below(path, scan_times=FAULTS / "decayed/times.txt")
    down = (errors & GeoError.PROPAGATION_FAILED != 0).tolist()
    record = Satrec.twoline2rv(*path.read_text().splitlines())
    failing = [record.sgp4_tsince(day * 1440)[0] != 0 for day in (0, 0.5, 1, 2, 3, 4, 5, 6)]
    assert down == np.logical_or.accumulate(failing).tolist() != failing
    with pytest.raises(InputError, match="decayed"):
        below(path, start="2024-06-23", scans=1)


def test_a_frozen_state():
    with pytest.warns(GeolocationWarning, match="passed over 1 state"):
        position, _ = below(
            FAULTS / "frozen-state/states.csv", "avhrr-gac", scan_times=FAULTS / "frozen-state/times.txt"
        )
    np.testing.assert_allclose(position[2], (7.3134, -74.7359), atol=0.05)


@pytest.mark.parametrize("names", [["day1.csv", "day2.csv"], ["day2.csv", "day1.csv"], ["day?.csv"], ["joined.csv"]])
def test_two_files_of_states(cli, tmp_path, names):
    folder, right = FAULTS / "two-orbit-files", [(2.7997, -87.3643), (17.4315, -90.7324)]
    position, _ = below([folder / name for name in names], scan_times=folder / "times.txt")
    np.testing.assert_allclose(position, right, atol=1e-4)
    flags = [word for name in names for word in ("--orbit", folder / name)]
    outcome = cli("run", "--instrument", "gmi", *flags, "--scan-times", folder / "times.txt", "-o", tmp_path / "out.h5")
    assert (outcome.status, outcome.err) == (0, "")
    assert "Flagged" not in outcome.out


def test_daily_files_are_interpolated_across_midnight_and_each_describes_its_own_day(tmp_path):
    paths = [write(tmp_path, oem(oem_segment(np.arange(day, day + 1200.0, 60))), f"{day}.oem") for day in (0, 1200)]
    orbit = gpugeo.read_orbit(tmp_path / "*.oem")
    assert position_errors(orbit, [1110.0, 1170.0, 1230.0]).max() < 0.01
    assert orbit.describe(T0, T0 + 600) == gpugeo.read_orbit(paths[0]).describe(T0, T0 + 600)
    assert orbit.describe(T0, T0 + 1500)["file"] == "0.oem and 1 more"


@pytest.mark.parametrize("frame", ["GCRF", "ITRF"])
def test_files_that_disagree_where_they_overlap(tmp_path, frame):
    seconds = np.arange(600.0, 1800.0, 60)
    first = write(tmp_path, oem(oem_segment(seconds - 600)), "a.oem")
    second = write(
        tmp_path, oem(oem_segment(seconds, frame, rows=states(seconds, frame) + np.eye(6)[2] * 300)), "b.oem"
    )
    with pytest.warns(GeolocationWarning, match="a.oem and b.oem differ by up to 300 m .* where b.oem is used"):
        orbit = gpugeo.read_orbit([second, first])
    np.testing.assert_allclose(position_errors(orbit, [300.0, 900.0]), [0, 300], atol=0.1)


def test_archives_are_joined_and_kinds_follow_each_other(tmp_path):
    text = lines(archive(range(6)))
    for name, part in (("a.tle", text[:8]), ("b.tle", text[4:])):
        write(tmp_path, "\n".join(part), name)
    assert gpugeo.read_orbit(tmp_path / "*.tle").sets == gpugeo.read_orbit(text).sets
    with pytest.warns(GeolocationWarning, match="only the last, 29522, is used"):
        assert gpugeo.read_orbit([tmp_path / "a.tle", gpugeo.EXAMPLE_ORBIT]).sets == F17.sets
    with pytest.warns(GeolocationWarning, match="different kinds"):
        orbit = gpugeo.read_orbit([gpugeo.EXAMPLE_ORBIT, write(tmp_path, oem(oem_segment(np.arange(0.0, 600, 60))))])
    assert locate(orbit, [100, 900])["geo_warning"].tolist() == [0, GeoWarning.FALLBACK_EPHEMERIS]
    with pytest.raises(InputError, match=r"\*\.sp3: no file has this name or matches it"):
        gpugeo.read_orbit(tmp_path / "*.sp3")


@pytest.mark.parametrize("column", [4, 20, 30, 68])
@pytest.mark.parametrize("line", [2, 3])
def test_a_garbled_digit_costs_only_its_set(line, column):
    text = lines(archive(range(3)))
    text[line] = text[line][:column] + ("7" if text[line][column] != "7" else "?") + text[line][column + 1 :]
    with pytest.warns(GeolocationWarning, match=f"line {line + 1}: the checksum .* passed over 1 "):
        assert gpugeo.read_orbit(text).sets == gpugeo.read_orbit(text[:2] + text[4:]).sets
    with pytest.raises(InputError, match="the checksum"):
        gpugeo.read_orbit(text[2:4])


@pytest.mark.parametrize("source", [TLE, (ONE, TWO), ["DMSP F17", ONE, TWO], Satrec.twoline2rv(ONE, TWO)], ids=type)
def test_element_sets_from_memory(source):
    orbit = gpugeo.read_orbit(source)
    assert position_errors(orbit, [-1e5, 0.0, 1e5]).max() < 0.001
    assert orbit.satellite().number == 29522
    assert orbit.revolutions(np.array([T0])) == F17.revolutions(np.array([T0]))
    np.testing.assert_allclose(below(source, start=START, scans=1)[0], below(F17, start=START, scans=1)[0], atol=1e-5)


@pytest.mark.parametrize(
    ("written", "rounded_up"),
    [
        ("18 00 00  0.0", "17 24 00  0.0"),
        ("18 00 00  0.0", "17 23 60  0.0"),
        ("00 01  0.0", "00 00 60.0"),
        ("18 00 00  0.0", "18 24 00  0.0"),
    ],
)
def test_sp3_epochs_that_were_not_carried_over(tmp_path, written, rounded_up):
    text = sp3(np.arange(-618.0, 600, 60)).replace("  0  0 ", " 00 00 ").replace("  0  1 ", " 00 01 ")
    assert written in text
    assert (
        position_errors(gpugeo.read_orbit(write(tmp_path, text.replace(written, rounded_up))), [-5.0, 50.0]).max()
        < 0.01
    )


def test_real_sp3_with_hour_24_and_minute_60(shared):
    for path in (shared / "faults/sp3-hour-24").iterdir():
        (segment,) = gpugeo.read_orbit(path).segments
        np.testing.assert_allclose(np.diff(segment.times), 120.0)


def test_tables_in_memory_are_read_by_their_labels():
    seconds = np.arange(0.0, 900.0, 60)
    times, rows = np.array(dates(seconds), "datetime64[ns]"), states(seconds, "ITRF")
    frame = pandas.DataFrame({f"{axis} [km]": rows[:, "xyz".index(axis)] / 1e3 for axis in "zyx"}, times)
    with pytest.raises(InputError, match="the frame is not stated"):
        gpugeo.read_orbit(frame)
    frame.attrs["frame"] = "ITRF"
    variables = {"position": (rows[:, :3], "m"), "velocity": (rows[:, 3:] / 1e3, "km s-1")}
    labelled = {name: (("time", "xyz"), values, {"units": units}) for name, (values, units) in variables.items()}
    elements = pandas.read_csv(io.StringIO(omm_texts(omm_fields())["csv"]))
    for source in (frame, xarray.Dataset(labelled, {"time": times}, {"frame": "ITRF"}), elements):
        assert position_errors(gpugeo.read_orbit(source), [330.0, 450.0]).max() < 0.02


def test_satellites_that_are_known_only_by_name_are_not_joined():
    (segment,) = gpugeo.orbit_from_states(dates([0, 60]), states([0.0, 60.0])[:, :3], frame="GCRF").segments
    orbits = [SampledOrbit([segment], {}, Satellite(names=(name,))) for name in ("METOP-B", "NOAA 19")]
    with pytest.warns(GeolocationWarning, match="only the last, 33591, is used"):
        assert gpugeo.read_orbit(orbits).satellite().names == ("NOAA 19",)


def test_a_fallback_orbit_of_another_satellite_warns():
    other = gpugeo.read_orbit(lines(archive([0])))
    with pytest.warns(GeolocationWarning, match="different satellites: 29522, 99001"):
        gpugeo.geolocate("mhs", F17, "2024-06-18", 1, fallback_orbit=other, platform="none", backend="numpy")
