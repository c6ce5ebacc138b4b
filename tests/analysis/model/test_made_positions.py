"""`fit_model` gives back what was put into made positions."""

import json
import re

import numpy as np
import pytest
import xarray

import gpugeo
from gpugeo.analysis.model_fit import fit_model
from gpugeo.instruments.varying import with_rays
from tests.analysis.scenes import imager_of
from tests.support import START, conical, cross_track, metres_apart, write_attitude

CONE = dict(pixels=30, step=4.8, sample_time=0.025, scan_period=12.0)
SWEEP = dict(pixels=28, start=-54.0, step=4.0, sample_time=0.02, scan_period=4.0)
TILT = (0.3, -0.2, 0.5)


def located(instrument, orbit, scans, **options):
    options = dict(fields="latitude,longitude", dtype="float64", backend="numpy") | options
    return gpugeo.geolocate(instrument, orbit, START, scans, **options)["S1"]


def fitted(instrument, swath, **options):
    return fit_model(instrument, swath["latitude"], swath["longitude"], **{"start": START} | options)


def values(fit):
    return {name: estimate.value for name, estimate in fit.parameters.items()}


def shaken(swath, metres, seed, share=1.0):
    """The positions, with noise of so many metres northwards and eastwards in a share of them."""
    random, latitude = np.random.default_rng(seed), swath["latitude"]
    north, east = random.normal(0, metres / 111e3, (2, *latitude.shape)) * (random.random(latitude.shape) < share)
    longitude = (swath["longitude"] + east / np.cos(np.radians(latitude))) % 360
    return {"latitude": np.clip(latitude + north, -90, 90), "longitude": longitude}


def test_a_whole_orbit_and_its_attitude_are_found_among_wild_points(f17):
    truth = located(conical(**CONE), f17, 510, attitude=TILT)
    given = shaken(shaken(truth, 30e3, 1, 0.025), 3000e3, 2, 0.025)
    given["latitude"][100:150], given["longitude"][:, 3] = np.nan, -9999.9
    fit = fitted(conical(**CONE), given, solve="orbit,attitude")
    assert [values(fit)[name] for name in ("roll", "pitch", "yaw")] == pytest.approx(TILT, abs=1e-5)
    assert fit.points == 460 * 29
    assert fit.rejected == pytest.approx(0.05 * fit.points, rel=0.15)
    assert fit.rms < 0.3
    assert fit.describe()["rms_with_rejected"] > 1e5
    assert metres_apart(located(fit.instrument, fit.orbit, 510, attitude=fit.attitude), truth).max() < 1


KEPLER = """epoch = "2024-06-18T00:00:00Z"
semimajor_axis = {}
eccentricity = {}
inclination = {}
ascending_node = 100
argument_of_perigee = 30
mean_anomaly = 50
"""


@pytest.mark.parametrize(
    ("instrument", "elements", "options"),
    [
        (conical(**CONE), (6750e3, 0.0, 35), {"attitude": (0, 0, 180)}),
        (cross_track(**SWEEP), (7200e3, 0.002, 98.7), {"yaw_steering": True}),
        (cross_track(**SWEEP | dict(start=30.0, step=0.5)), (7000e3, 0.01, 0.0), {}),
        (cross_track(**SWEEP | dict(start=-8.0, step=0.6)), (26560e3, 0.0, 55), {}),
    ],
    ids=["low and backwards", "steered", "equatorial and to one side", "high"],
)
def test_the_first_guess_of_any_orbit(instrument, elements, options, tmp_path):
    (tmp_path / "orbit.toml").write_text(KEPLER.format(*elements))
    truth = located(instrument, tmp_path / "orbit.toml", 12, **options)
    fit = fitted(instrument, truth, solve="orbit", **options)
    assert fit.rejected == 0
    assert fit.rms < 40  # an ellipse lacks the short periods of J2 that a real orbit has


def test_a_satellite_that_flies_backwards_and_reverses_its_rays(f17):
    (truth,) = gpugeo.geolocate("kupr", f17, START, 9, attitude=(0.1, 0, 180), backend="numpy").values()
    assert fitted("kupr", truth, solve="clock", orbit=f17, attitude=(0.1, 0, 180)).rms < 1
    narrow = conical(**CONE | dict(start=-15.0, step=1.0))
    with pytest.warns(gpugeo.GeolocationWarning, match="fit only if the satellite flies backwards"):
        fit = fitted(narrow, located(narrow, f17, 4, attitude=(0, 0, 181)), solve="attitude", orbit=f17)
    assert values(fit)["yaw"] == pytest.approx(181)


def test_an_orbit_that_sgp4_does_not_follow(tmp_path):
    """An ellipse lacks the short periods of J2, which move a real satellite by kilometres."""
    (tmp_path / "orbit.toml").write_text(KEPLER.format(7200e3, 0.002, 98.7))
    truth = located(conical(**CONE), tmp_path / "orbit.toml", 250)
    assert fitted(conical(**CONE), truth, solve="orbit").describe()["rms_with_rejected"] < 10


def test_a_given_orbit_is_corrected(f17):
    late = located(conical(**CONE), f17, 100, clock_offset=1.5)
    fit = fitted(conical(**CONE), late, solve=["orbit"], orbit=f17)
    assert values(fit)["orbit.along"] == pytest.approx(1.5 * 7430, rel=0.03)
    assert fit.describe()["rms_before"] > 9e3
    assert fit.rms < 0.3


def test_clock_and_scan(f17):
    truth = located(
        conical(**CONE | dict(cone=45.4, start=-70.1, step=4.79, sample_time=0.0125)), f17, 40, clock_offset=-75
    )
    fit = fitted(conical(**CONE), truth, solve="clock,scan", orbit=f17, clock_offset=-1.0)
    want = {"clock": -75, "S1.cone": 45.4, "S1.start": -70.1, "S1.step": 4.79, "S1.sample_time": 0.0125}
    assert values(fit) == pytest.approx(want, abs=1e-4)
    assert fit.parameters["clock"].first_guess == -1.0


def test_a_turn_on_top_of_a_changing_attitude_is_an_attitude_offset(f17, tmp_path):
    seconds = np.arange(-5.0, 200.0, 5.0)
    table = write_attitude(tmp_path / "attitude.csv", seconds, np.sin(seconds / 30), 0.0, 180 + seconds / 100)
    truth = located(cross_track(**SWEEP), f17, 40, attitude=table, attitude_offset=TILT)
    fit = fitted(cross_track(**SWEEP), truth, solve="attitude", orbit=f17, attitude=table)
    assert values(fit) == pytest.approx(dict(zip(("roll_offset", "pitch_offset", "yaw_offset"), TILT, strict=True)))


def test_listed_rays_get_an_alignment(f17):
    rays = np.transpose([np.zeros(9), np.linspace(-1, 1, 9), np.ones(9)])
    instrument = with_rays(cross_track(), "S1", rays, np.arange(9) * 0.1)
    fit = fitted(instrument, located(instrument, f17, 5, attitude=TILT), solve="scan", orbit=f17)
    assert list(values(fit).values()) == pytest.approx(TILT, abs=1e-6)


def test_standard_errors_are_the_scatter_of_repeated_fits(f17):
    truth = located(conical(**CONE), f17, 20, attitude=TILT)
    fits = [fitted(conical(**CONE), shaken(truth, 500, seed), solve="attitude", orbit=f17) for seed in range(8)]
    found, errors = np.transpose([[each[:2] for each in fit.parameters.values()] for fit in fits], (2, 0, 1))
    assert 0.6 < np.sqrt(np.mean(((found - TILT) / errors) ** 2)) < 1.2
    assert np.mean([fit.rms for fit in fits]) == pytest.approx(500 * np.sqrt(2), rel=0.03)


def test_errors_that_whole_scans_share_are_not_averaged_away(f17, tmp_path):
    seconds = np.arange(-4.0, 410.0, 4.0)
    table = write_attitude(tmp_path / "attitude.csv", seconds, 0.02 * np.sin(seconds / 20))
    fit = fitted(
        cross_track(**SWEEP), located(cross_track(**SWEEP), f17, 100, attitude=table), solve="attitude", orbit=f17
    )
    assert fit.parameters["roll"].error > 10 * 0.014 / np.sqrt(fit.points)


@pytest.mark.parametrize(
    ("instrument", "solve", "alike"),
    [
        (cross_track(**SWEEP), "clock,attitude", "clock.* pitch"),
        (conical(**CONE), "orbit,clock", "orbit and clock"),
        (conical(**CONE), "attitude,scan", "yaw and S1.start"),
    ],
)
def test_parameters_that_cannot_be_told_apart(instrument, solve, alike, f17):
    with pytest.warns(gpugeo.GeolocationWarning, match="cannot tell") as caught:
        fit = fitted(instrument, shaken(located(instrument, f17, 20), 100, 0), solve=solve, orbit=f17)
    assert [str(each.message) for each in caught] == fit.warnings == json.loads(json.dumps(fit.describe()))["warnings"]
    assert any(re.search(alike, sentence) for sentence in fit.warnings)
    assert all(abs(value - first) < 4 * error for value, error, first, _ in fit.parameters.values())


def test_one_scan_leaves_the_speed_open(f17):
    with pytest.warns(gpugeo.GeolocationWarning, match="too little about .*orbit.along_rate"):
        fitted(cross_track(sample_time=0.0), shaken(located(cross_track(sample_time=0.0), f17, 1), 5, 0), solve="orbit")


def test_a_model_that_does_not_fit_says_so(f17):
    with pytest.warns(gpugeo.GeolocationWarning, match="the fit leaves .* km rms"):
        fitted(conical(**CONE), located(conical(**CONE | dict(cone=48.0)), f17, 9), solve="clock", orbit=f17)


@pytest.mark.parametrize("side", [0, 1])
def test_detectors_and_the_side_of_the_mirror(side):
    sides = ((0.002, 0.003), (-0.002, -0.003))
    imager = imager_of(sides=sides)
    truth = located(imager_of(sides=sides, first_side=side), gpugeo.EXAMPLE_ORBIT, 8)
    cut = {name: np.where(np.arange(40) >= 25, truth[name], np.nan) for name in ("latitude", "longitude")}
    with pytest.warns(gpugeo.GeolocationWarning, match="no times"):
        fit = fitted(imager, cut, solve="orbit", start=None)
    assert fit.describe()["first_side"] == {"S1": side}
    assert fit.rms < 1
    found = values(fitted(imager_of(sides=((0, 0), (0, 0))), truth, solve="scan", orbit=gpugeo.EXAMPLE_ORBIT))
    assert (found["S1.side_phase"], found["S1.side_tilt"]) == pytest.approx(sides[side], abs=1e-6)


def test_swaths_with_their_own_cadence_share_one_fit(f17):
    truth = gpugeo.geolocate("ssmi", f17, START, 9, attitude=TILT, height=900.0, backend="numpy", dtype="float64")
    latitude, longitude = ({name: truth[name][field] for name in truth} for field in ("latitude", "longitude"))
    fit = fit_model("ssmi", latitude, longitude, solve="attitude", orbit=f17, start=START, height=900.0)
    assert fit.points == 5 * 64 + 9 * 128
    assert list(values(fit).values()) == pytest.approx(TILT, abs=1e-6)


def test_pixels_on_terrain(f17, tmp_path):
    flat = located(cross_track(**SWEEP), f17, 12)
    north, east = (np.arange(np.floor(flat[k].min()) - 1, flat[k].max() + 1, 0.1) for k in ("latitude", "longitude"))
    heights = 1500 + 1500 * np.sin(north * 9)[:, None] * np.cos(east * 7)
    coordinates = {"lat": ("lat", north, {"units": "degrees_north"}), "lon": ("lon", east, {"units": "degrees_east"})}
    xarray.Dataset({"z": (("lat", "lon"), heights, {"units": "m"})}, coordinates).to_netcdf(tmp_path / "dem.nc")
    truth = located(cross_track(**SWEEP), f17, 12, dem=tmp_path / "dem.nc")
    assert metres_apart(truth, flat).max() > 2000
    assert fitted(cross_track(**SWEEP), truth, solve="orbit", dem=tmp_path / "dem.nc").max < 1


def test_arrays_of_any_library(xp, f17):
    truth = located(conical(**CONE), f17, 3, clock_offset=2.0)
    given = {name: xp.asarray(truth[name]) for name in ("latitude", "longitude")}
    assert values(fitted(conical(**CONE), given, solve="clock", orbit=f17)) == pytest.approx({"clock": 2.0})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"solve": "attitud"}, "did you mean 'attitude'"),
        ({"solve": ""}, "solve must name some of"),
        ({"orbit": None}, "give an orbit, or solve for it"),
        ({"start": None}, "the scans have no times"),
        ({"scans": 4}, r"the shape \(3, 30\), but 4 scans"),
        ({"start": "2025-06-18"}, "no scan can be located"),
        ({"swath": "S2"}, "unknown swath"),
        ({"latitude": np.full((3, 30), np.nan)}, "no pixel has both"),
        ({"latitude": np.zeros(30)}, "must both be over"),
        ({"latitude": np.pad([[0.0]], ((0, 2), (0, 29)), constant_values=np.nan)}, "too few for 3 parameters"),
        ({"fields": "latitude"}, "unknown option"),
    ],
)
def test_refusals(changes, cause, f17):
    given = dict(latitude=np.zeros((3, 30)), longitude=np.zeros((3, 30)), solve="attitude", orbit=f17, start=START)
    with pytest.raises(gpugeo.InputError, match=cause):
        fit_model(conical(**CONE), **given | changes)
