"""The per-scan groups against ERFA, SciPy's rotations and a search for the shadow, and the flags of section 6.4."""

import erfa
import h5py
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gpugeo
from gpugeo import GeoError, GeoWarning, InputError
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.job.inputs import Options
from gpugeo.swath.scan_values.shadow import time_since_shadow_entry
from tests.granules.made import EXACT, low_orbit
from tests.support import REFERENCE, START, conical, metres_apart, write_attitude

JUNE = START.rstrip("Z")


def per_scan(orbit, step, scans, **options):
    instrument = conical(scan_period=step, pixels=1)
    return gpugeo.geolocate(instrument, orbit, START, scans, fields="latitude", **EXACT | options)["S1"]


def to_earth_fixed(swath):
    """ERFA's rotation from the GCRF at mid-scan with UT1 = UTC, good to 1e-5 in June 2024, and the date in TT."""
    tai = swath["navigation/time_tai"]
    tt, ut1 = (2451544.5, (tai + 32.184) / 86400), (2451544.5, (tai - 37) / 86400)
    return erfa.c2t00b(*tt, *ut1, 0.0, 0.0), tt, ut1


def in_shadow(swath):
    """Whether the line to the Sun's centre passes within the ellipsoid, by stretching that into a sphere."""
    matrix, tt, _ = to_earth_fixed(swath)
    ends = [erfa.epv00(tt[0], date)[0] for date in tt[1][[0, -1]]]
    sun = np.linspace(*(-(end["p"] - end["v"] * 499 / 86400) for end in ends), len(matrix))
    stretch = [1, 1, 1 / (1 - 1 / 298.257223563)]
    position = swath["navigation/position"] * stretch
    sun = erfa.rxp(matrix, sun) * erfa.DAU * stretch - position
    sun /= np.linalg.norm(sun, axis=1, keepdims=True)
    return (erfa.pdp(position, sun) < 0) & (np.linalg.norm(np.cross(position, sun), axis=1) < 6378137.0)


@pytest.mark.parametrize(("which", "tolerance"), [("gpm", 20), ("trmm", 15), ("f17", 25)])
def test_eclipse_times_against_a_brute_force_search(f17, which, tolerance):
    orbit = {"gpm": low_orbit(JUNE), "trmm": low_orbit(JUNE, 35.0, 350e3, 200.0), "f17": f17}[which]
    swath = per_scan(orbit, 2.0, 6500, shadow_search=True)
    dark, time, sun = in_shadow(swath), swath["navigation/time_tai"], swath["sun"]
    entries = time[1:][dark[1:] & ~dark[:-1]] - 1.0
    later = time > entries[0] + 1
    want = (time - entries[np.searchsorted(entries, time) - 1])[later]
    clear = (want > tolerance) & (want < entries[1] - entries[0] - tolerance)
    assert dark[later][clear].any() and not dark[later][clear].all()
    assert np.abs(sun["time_since_eclipse_entry"][later] - want)[clear].max() < tolerance
    assert np.abs(sun["time_since_shadow_entry"][later] - want)[clear].max() < 1.05
    assert sun["time_since_eclipse_entry"].min() >= 0
    assert np.mean((np.abs(sun["phase_from_midnight"]) < sun["eclipse_exit_phase"]) != dark) < 0.01


def test_an_orbit_without_eclipse():
    swath = per_scan(low_orbit(JUNE, 98.8, 850e3, 357.0), 60.0, 110, shadow_search=True, backend="cpu")
    assert not in_shadow(swath).any() and not swath["geo_error"].any()
    for name, values in swath["sun"].items():
        assert np.isnan(values).all() if "eclipse" in name or "shadow" in name else np.isfinite(values).all()


def test_the_shadow_search_does_not_look_across_the_start_of_the_ephemeris():
    orbit = gpugeo.read_orbit(REFERENCE / "oem_crosstrack" / "orbit.oem")
    first = orbit.segments[0].span[0]
    assert np.isnan(time_since_shadow_entry(orbit, Options().load_earth(), first + np.array([-9, 1, np.nan]))).all()


@pytest.mark.parametrize("nadir", ["geodetic", "geocentric", "patt-gregg"])
def test_attitudes_and_vectors(f17, nadir, tmp_path):
    text = gpugeo.read_instrument("kupr").definition.replace("3.809, 0.02734, 0.00627", "4, -20, 35")
    (tmp_path / "tilted.toml").write_text(text.replace("scan_period = 0.7", "scan_period = 700"))
    swath = gpugeo.geolocate(tmp_path / "tilted.toml", f17, START, 9, attitude=(3, -7, 140), nadir=nadir, **EXACT)["FS"]
    navigation, sun = swath["navigation"], swath["sun"]

    def attitude(kind):
        return Rotation.from_euler(
            "ZYX", np.transpose([navigation[f"{kind}_{a}"] for a in ("yaw", "pitch", "roll")]), True
        )

    given = attitude("geocentric" if nadir == "geocentric" else "geodetic")
    np.testing.assert_allclose(given.as_euler("ZYX", True), np.tile([140, -7, 3], (9, 1)), atol=1e-9)
    alignment = Rotation.from_euler("YXZ", [4, -20, 35], True)
    assert ((attitude("geodetic") * alignment).inv() * attitude("instrument")).magnitude().max() < 1e-12

    position = navigation["position"]
    down = -position / np.linalg.norm(position, axis=1, keepdims=True)
    right = np.cross(down, navigation["velocity"] + np.cross([0, 0, 7.292115e-5], position))
    right /= np.linalg.norm(right, axis=1, keepdims=True)
    body = Rotation.from_matrix(np.stack([np.cross(right, down), right, down], axis=-1)) * attitude("geocentric")
    matrix, tt, ut1 = to_earth_fixed(swath)
    moon, towards_sun = erfa.moon98(*tt)["p"] * erfa.DAU, erfa.rxp(matrix, -erfa.epv00(*tt)[0]["p"])
    for name, frame, vector, tolerance in (
        ("sun_vector_body", body, towards_sun, 1.2e-4),  # the aberration is 1e-4
        ("sun_vector", body * alignment, towards_sun, 1.2e-4),
        ("moon_vector", body * alignment, erfa.rxp(matrix, moon), 2e-5),
        ("moon_vector_from_spacecraft", body * alignment, erfa.rxp(matrix, moon) - position, 2e-5),
        ("moon_vector_inertial", Rotation.identity(), erfa.rxp(erfa.pnm06a(*tt), moon), 2e-5),
    ):
        np.testing.assert_allclose(frame.apply(sun[name]), erfa.pn(vector)[1], atol=tolerance, err_msg=name)
    np.testing.assert_allclose(navigation["greenwich_hour_angle"], np.degrees(erfa.gst06a(*ut1, *tt)), atol=2e-4)


def test_float32_serves_all_but_the_state(f17):
    narrow, wide = (per_scan(f17, 60.0, 110, dtype=dtype, backend="cpu") for dtype in ("float32", "float64"))
    for group in ("navigation", "sun"):
        for name, values in (item for item in narrow[group].items() if item[0] != "time"):
            state = name in ("time_tai", "position", "velocity", "latitude", "longitude", "altitude")
            assert values.dtype == (np.float64 if state else np.float32), name
            np.testing.assert_allclose(values, wide[group][name], rtol=1e-6, atol=0.002 if "time" in name else 3e-5)


def test_status_flags_in_a_file(cli, f17, tmp_path):
    rows = ["4,1,0,1,PVT", "5,3,0,0,PVT", "4,3,1,0,PVT", "4,3,1,1,GEONS", "4,0,0,0,GES", ",,0,0,GES", "4,3,1,1,GES"]
    lines = [f"2024-06-18T00:00:{2 + 2 * index:02}Z,{row}\n" for index, row in enumerate(rows)]
    (tmp_path / "acs.csv").write_text("time,acs_mode,target,pvt_stale,geons_stale,ephemeris\n" + "".join(lines))
    options = dict(start=START, scans=9, status=tmp_path / "acs.csv", backend="numpy")
    gpugeo.geolocate_to_file(conical(scan_period=2.0), f17, tmp_path / "out.h5", **options)
    with h5py.File(tmp_path / "out.h5") as file:
        assert file["S1/orientation"][()].tolist() == [-9999, 0, -8000, 180, 180, -8000, -9999, 180, 180]
        assert file["S1/pointing_status"][()].tolist() == [-9999, 0, -8000, 1, 2, -8000, -9999, 0, 0]
        for name, key in (
            ("orientation", "flag_values"),
            ("pointing_status", "flag_values"),
            ("geo_error", "flag_masks"),
        ):
            attributes = file["S1"][name].attrs
            assert len(attributes["flag_meanings"].split()) == len(attributes[key])
            assert attributes[key].dtype == file["S1"][name].dtype
    (tmp_path / "acs.csv").write_text("time,acs_mode,target,pvt_stale\n2024-06-18T00:00:00Z,4,1,1\n")
    with pytest.raises(InputError, match="add the column 'ephemeris'"):
        gpugeo.geolocate("gmi", f17, **options)


def test_the_attitude_limit(f17, tmp_path, backend):
    table = write_attitude(
        tmp_path / "a.csv", np.arange(6) * 10, roll=[0, 0.9, 1.1, 0, 0, 0], yaw=[0, 0, 0, 90, 179.5, 178]
    )
    swath = per_scan(f17, 10.0, 6, attitude=table, attitude_limit=1.0, backend=backend)
    assert (swath["geo_warning"] == GeoWarning.ATTITUDE_OUT_OF_RANGE).tolist() == [0, 0, 1, 1, 0, 1]


def test_fallback_from_one_orbit_to_the_next(f17):
    stale, spare = gpugeo.read_orbit(REFERENCE / "oem_crosstrack" / "orbit.oem"), low_orbit(JUNE)
    run = dict(instrument=conical(scan_period=86400.0), start=START, scans=10, backend="numpy")
    main, last = (gpugeo.geolocate(orbit=orbit, **run)["S1"] for orbit in (f17, spare))
    got = gpugeo.geolocate(orbit=f17, fallback_orbit=[stale, spare], **run)["S1"]
    lacking = main["geo_error"] != 0
    assert lacking.any() and not lacking.all() and not got["geo_error"].any()
    np.testing.assert_array_equal((got["geo_warning"] & GeoWarning.FALLBACK_EPHEMERIS) != 0, lacking)
    assert metres_apart(got, last)[lacking].max() < 1 and metres_apart(got, main)[~lacking].max() < 1
    nowhere = gpugeo.geolocate(orbit=f17, fallback_orbit=stale, **run)["S1"]
    assert np.all(nowhere["geo_error"][lacking] & GeoError.NO_EPHEMERIS)


@pytest.mark.parametrize("node", [40.0, 110.0, 260.0])
def test_the_sun_group_against_erfa_and_the_textbook_formulas(node):
    """The three orbits have the Sun on either side of their plane, and reach 65 degrees, where the Earth is flatter."""
    swath = per_scan(low_orbit(JUNE, node=node), 60.0, 95)
    navigation, (matrix, tt, _) = swath["navigation"], to_earth_fixed(swath)
    sun, position = erfa.pn(erfa.rxp(matrix, -erfa.epv00(*tt)[0]["p"]))[1], navigation["position"]
    momentum = np.cross(position, navigation["velocity"] + np.cross([0, 0, 7.292115e-5], position))
    beta = np.pi / 2 - erfa.sepp(momentum, sun)
    longitude, latitude, altitude = erfa.gc2gd(erfa.WGS84, position)
    ground = erfa.pm(erfa.gd2gc(erfa.WGS84, longitude, latitude, 0.0))
    radius = np.arcsin(ground / (ground + altitude))
    assert 5 < np.degrees(np.abs(beta)).min() < 60
    for name, want, tolerance in (
        ("beta_angle", beta, 0.007),  # the aberration is 0.006 degrees
        ("sun_earth_separation", erfa.sepp(-position, sun), 0.007),
        ("earth_angular_radius", radius, 2e-4),
        ("eclipse_exit_phase", np.arccos(np.cos(radius) / np.cos(beta)), 0.02),
        ("orbit_rate", erfa.pm(momentum) / erfa.pm(position) ** 2, 1e-8),
    ):
        np.testing.assert_allclose(swath["sun"][name], np.degrees(want), atol=tolerance, rtol=0, err_msg=name)


def test_the_orbit_number_goes_up_at_each_ascending_node(f17):
    step, epoch = 20.0, float(f17.epochs[0])
    swath = gpugeo.geolocate(conical(scan_period=step, pixels=1), f17, START, 1000, backend="numpy")["S1"]
    numbers, north = swath["orbit_number"], swath["navigation/position"][:, 2] > 0
    assert numbers.dtype == np.int32 and np.diff(numbers).sum() >= 3
    np.testing.assert_array_equal(np.diff(numbers), north[1:] & ~north[:-1])
    line = EXAMPLE_ORBIT.read_text().splitlines()[1]
    counted_on = int(line[63:68]) + (swath["time_tai"][0] - epoch) / 86400 * float(line[52:63])
    assert abs(numbers[0] - counted_on) < 1


def test_a_scan_without_elements_or_an_orbit_without_a_count_has_no_orbit_number(f17):
    swath = per_scan(f17, 30 * 86400.0, 2)
    assert swath["orbit_number"][0] > 0 and swath["orbit_number"][1] == -1
    assert "orbit_number" not in per_scan(low_orbit(JUNE), 60.0, 2)


def test_the_middle_of_a_scan_in_utc_across_a_leap_second():
    instrument, start = conical(scan_period=0.75, sample_time=1.0, pixels=2), "2016-12-31T23:59:56"
    swath = gpugeo.geolocate(instrument, low_orbit(start), start, 12, backend="numpy")["S1"]
    seconds = (swath["navigation/time"] - np.datetime64("2017-01-01")) / np.timedelta64(1, "s")
    assert seconds.tolist() == [-3.5, -2.75, -2.0, -1.25, -0.5, -1e-6, 0.0, 0.75, 1.5, 2.25, 3.0, 3.75]
