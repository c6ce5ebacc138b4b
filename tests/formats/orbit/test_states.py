import re

import erfa
import numpy as np
import pytest

import gpugeo
from gpugeo import GeoError, GeoWarning, InputError, orbit_from_states
from tests.formats.makers import (
    T0,
    dates,
    locate,
    oem,
    oem_segment,
    oem_xml,
    position_errors,
    sp3,
    state_table,
    states,
    write,
)

MINUTES = np.arange(0, 1801, 60.0)
BETWEEN = np.linspace(200, 1600, 23)
TDB_AHEAD = 69.184 + erfa.dtdb(2460479.5, 0.01, 0, 0, 0, 0)
COVARIANCE = "COVARIANCE_START\nEPOCH = 2024-06-18T00:00:00\n1.0\n2.0 3.0\nCOVARIANCE_STOP\n"
KM = "time,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s"

FILES = {
    **{
        frame: lambda frame=frame: oem(oem_segment(MINUTES, frame))
        for frame in ("GCRF", "EME2000", "TOD", "TEME", "ITRF")
    },
    **{
        scale: lambda scale=scale, ahead=ahead: oem(oem_segment(MINUTES, ahead=ahead, TIME_SYSTEM=scale))
        for scale, ahead in dict(TAI=37, TT=69.184, GPS=18, TDB=TDB_AHEAD).items()
    },
    "day of year": lambda: oem(oem_segment(MINUTES)).replace("06-18", "170"),
    "lower case": lambda: oem(oem_segment(MINUTES), COVARIANCE).lower(),
    "accelerations": lambda: oem(oem_segment(MINUTES, rows=np.hstack([states(MINUTES)] * 2)[:, :9])),
    "a degree too low": lambda: oem(oem_segment(MINUTES, INTERPOLATION="LINEAR", INTERPOLATION_DEGREE=1)),
    "two frames": lambda: oem(oem_segment(MINUTES[:16]), COVARIANCE, oem_segment(MINUTES[15:], "ITRF")),
    "xml": lambda: oem_xml(oem(oem_segment(MINUTES[:16]), oem_segment(MINUTES[15:], "TEME"))),
    "sp3": lambda: sp3(MINUTES),
    "sp3 of positions": lambda: sp3(MINUTES, False, "BDT", 4.0),
    "table": lambda: state_table(MINUTES),
    "table in km, backwards": lambda: state_table(MINUTES[::-1], "TEME", KM, 1e-3),
    "table of positions": lambda: "units: km\n" + state_table(MINUTES, "GCRF", "UTC,X,Y,Z", 1e-3),
}


@pytest.mark.parametrize("name", FILES)
def test_each_form_gives_the_orbit_that_it_was_written_from(tmp_path, name):
    orbit = gpugeo.read_orbit(write(tmp_path, FILES[name]()))
    assert position_errors(orbit, BETWEEN).max() < 0.02
    assert np.abs(states(BETWEEN, "ITRF", orbit) - states(BETWEEN, "ITRF"))[:, 3:].max() < 0.03


def test_arrays():
    rows = states(MINUTES, "TEME")
    rows[7] = np.nan
    for times, units in ((np.array(dates(MINUTES), "M8[ns]"), None), (T0 + MINUTES, "seconds since 2000-01-01 TAI")):
        orbit = orbit_from_states(times, rows[:, :3], rows[:, 3:], frame="teme", time_units=units)
        assert position_errors(orbit, BETWEEN).max() < 0.02
    with pytest.raises(InputError, match="shapes"):
        orbit_from_states(dates(MINUTES), rows[:, :3].T, frame="TEME")
    with pytest.raises(InputError, match="need an epoch"):
        orbit_from_states(MINUTES, rows[:, :3], frame="TEME")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lambda: oem(oem_segment(MINUTES, CENTER_NAME="MARS")), "'MARS'"),
        (lambda: oem(oem_segment(MINUTES, REF_FRAME="MCI")), "'MCI' is not supported"),
        (lambda: oem(oem_segment(MINUTES, TIME_SYSTEM="SCLK")), "'SCLK' is not supported"),
        (lambda: oem(oem_segment(MINUTES, TIME_SYSTEM=None)), "no TIME_SYSTEM"),
        (lambda: oem(oem_segment(MINUTES, "TOD", REF_FRAME_EPOCH="2000-01-01")), "frozen"),
        (lambda: oem(oem_segment(MINUTES, USEABLE_START=START_DATE)), "did you mean 'USEABLE_START_TIME'"),
        (lambda: oem(oem_segment(MINUTES), oem_segment(MINUTES, OBJECT_NAME="F18")), "2 satellites"),
        (lambda: oem(oem_segment(MINUTES))[:-40], "line 39: expected a time and 6 or 9 numbers"),
        (lambda: oem(oem_segment(MINUTES), COVARIANCE[:-16]), "cut short"),
        (lambda: oem(oem_segment([0, 0, 60], rows=states([0, 1, 60]))), "line 10: has the time of an earlier row"),
        (lambda: oem_xml(FILES["GCRF"]()).replace("<X>", '<X units="m">'), "X is in 'm'"),
        (lambda: oem_xml(FILES["GCRF"]()).replace("\n", '\n<!DOCTYPE oem [<!ENTITY e "EARTH">]>', 1), "DOCTYPE"),
        (lambda: sp3(MINUTES, system="GLO"), "'GLO'"),
        (lambda: sp3(MINUTES, satellites=("G01", "G02")), "G01, G02"),
        (lambda: state_table(MINUTES).partition("\n")[2], "frame is not stated"),
        (lambda: state_table(MINUTES).replace("ITRF", "ECI"), "'ECI' could be any"),
        (lambda: state_table(MINUTES, header="time,x,y,z"), "unit of x is not stated"),
        (lambda: state_table(MINUTES).replace("[m]", "[ft]"), "'ft'"),
        (lambda: "<html><body>Not found</body></html>", "web page"),
    ],
)
def test_refused_by_name(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        gpugeo.read_orbit(write(tmp_path, text()))


START_DATE = dates([0])[0]


@pytest.mark.parametrize(
    ("position", "velocity", "cause"),
    [
        (1e3, 1e3, "metres were probably taken for km"),
        (1e-3, 1e-3, "km were probably taken for metres"),
        (1, 1e3, "m/s were probably taken for km/s"),
        (1, 1e-3, "km/s were probably taken for m/s"),
        (1e290, 1, "too far away"),
    ],
)
def test_a_wrong_unit_is_named(tmp_path, position, velocity, cause):
    path = write(tmp_path, oem(oem_segment(MINUTES, rows=states(MINUTES) * np.repeat([position, velocity], 3))))
    with pytest.raises(InputError, match=cause):
        locate(path, BETWEEN)


def test_an_inertial_velocity_beside_earth_fixed_positions_is_refused_even_over_the_pole():
    seconds = np.arange(0, 6000, 30.0)
    rows = states(seconds, "ITRF")
    velocity = rows[:, 3:] + np.cross([0, 0, 7.292115e-5], rows[:, :3])
    with pytest.raises(InputError, match="one frame"):
        locate(orbit_from_states(dates(seconds), rows[:, :3], velocity, frame="ITRF"), seconds)


def test_one_state_of_zeros_spoils_only_the_intervals_beside_it(tmp_path):
    rows = states(MINUTES)
    rows[15] = 0
    orbit, seconds = (
        gpugeo.read_orbit(write(tmp_path, oem(oem_segment(MINUTES, rows=rows)))),
        np.array([830, 840, 841, 959, 960]),
    )
    assert (locate(orbit, seconds)["geo_error"] & GeoError.IMPLAUSIBLE_STATE != 0).tolist() == [0, 0, 1, 1, 0]
    assert position_errors(orbit, seconds[[0, 1, 4]]).max() < 0.02


def test_no_extrapolation_and_no_bridge_between_segments(tmp_path):
    useable = dict(zip(("USEABLE_START_TIME", "USEABLE_STOP_TIME"), dates([90, 830]), strict=True))
    path = write(tmp_path, oem(oem_segment(MINUTES[:15], **useable), oem_segment(MINUTES[15:])))
    located = np.isfinite(locate(path, [89.9, 90, 830, 830.1, 899.9, 900, 1800, 1800.1])["latitude"][:, 0])
    assert located.tolist() == [0, 1, 1, 0, 0, 1, 1, 0]
    with pytest.raises(InputError, match="covers only 2024-06-18T00:01:30Z to"):
        locate(path, [5000])


def test_a_short_gap_in_noisy_states_is_bridged_and_a_long_one_is_not():
    seconds = np.concatenate([np.arange(0, 1000, 2.0), np.arange(1120, 2000, 2.0), np.arange(2600, 2700, 2.0)])
    rows = states(seconds, "ITRF").astype(np.float32)
    orbit, asked = (
        orbit_from_states(dates(seconds), rows[:, :3], rows[:, 3:], frame="ITRF"),
        [997, 1060, 1997, 2300, 2601],
    )
    swath = locate(orbit, asked)
    assert swath["geo_warning"].tolist() == [0, GeoWarning.EPHEMERIS_GAP_BRIDGED, 0, 0, 0]
    assert np.isnan(swath["latitude"][:, 0]).tolist() == [0, 0, 0, 1, 0]
    assert np.nanmax(position_errors(orbit, asked)) < 3
    with pytest.raises(InputError, match="has a gap from 2024-06-18T00:33:18Z"):
        locate(orbit, [2300])


@pytest.mark.parametrize(
    "seconds", [np.r_[0:100, 100:3000:120], np.r_[0:1741:60, 1740.01], np.sort(np.r_[0:3000:60, 0.01:3000:60])]
)
def test_close_states_beside_far_ones_do_not_amplify_rounding(seconds):
    rows = states(seconds).round()
    orbit = orbit_from_states(dates(seconds), rows[:, :3], rows[:, 3:], frame="GCRF")
    assert position_errors(orbit, np.linspace(0, seconds[-1], 300)).max() < 5


@pytest.mark.parametrize("velocities", [True, False])
@pytest.mark.parametrize(("step", "clean"), [(180, 1), (300, 0.9), (600, 0), (1200, 0), (3600, 0)])
def test_the_flags_bound_the_error_of_sparse_states(step, clean, velocities):
    seconds, asked = np.arange(30) * step, np.linspace(0, 29 * step, 300)
    rows = states(seconds)
    orbit = orbit_from_states(dates(seconds), rows[:, :3], rows[:, 3:] if velocities else None, frame="GCRF")
    errors, (failed, doubtful) = position_errors(orbit, asked), orbit.segments[0].flags(T0 + asked)
    assert errors[failed == 0].max() < 1000
    assert errors[(failed | doubtful) == 0].max(initial=0) < 10
    assert np.mean((failed | doubtful) == 0) >= clean


def test_sp3_manoeuvres_and_missing_positions(tmp_path):
    lines = sp3(MINUTES, False).splitlines()
    lines[14] = re.sub(r" *-?\d+\.\d+", "      0.000000", lines[14])
    lines[44] = lines[44].ljust(78) + "M"
    errors = position_errors(gpugeo.read_orbit(write(tmp_path, "\n".join(lines))), [300, 1130, 1170, 1210])
    assert (errors < 0.05).tolist() == [True, True, False, True]
    assert np.isnan(errors[2])
