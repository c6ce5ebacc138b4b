"""Attitude from coastlines, on synthetic scenes and against CSU's record."""

import json
import re
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy import ndimage

import gpugeo
from gpugeo.analysis.attitude_fit import fit_attitude
from gpugeo.analysis.coast.land import is_land, land_cells
from tests.analysis.scenes import land_share, temperatures
from tests.granules.made import ssmi_truth, write_csu, write_pps
from tests.support import metres_apart, write_attitude

#: F17 flies north from Libya over Italy.
START, SCANS, TRUE = "2024-06-18T16:15:00Z", 160, (0.3, -0.2, 0.5)


@pytest.fixture(scope="module")
def share(f17):
    return land_share(gpugeo.read_instrument("ssmi"), "S2", f17, START, SCANS, 0.45, attitude=TRUE)


def fitted(kelvin, orbit, **options):
    return fit_attitude(kelvin, instrument="ssmi", orbit=orbit, start=START, **options)


def angles(fit):
    return np.array([fit.roll, fit.pitch, fit.yaw])


def test_the_mask_is_the_right_way_up_and_wraps():
    places = {(48.85, 2.35): 1, (-48.85, 2.35): 0, (-25.0, 135.0): 1, (-25.0, -135.0): 0, (-90.0, 180.0): 1}
    assert is_land(*np.transpose(list(places))).tolist() == list(places.values())
    rows, columns = np.mgrid[12740:12860, -61:60]  # Fiji
    want = is_land(90 - (rows + 0.5) / 120, (columns + 0.5) / 120 - 180)
    assert 0.1 < want.mean() < 0.9
    np.testing.assert_array_equal(land_cells(12740, -61, 120, 121), want)


def test_a_known_attitude_is_recovered_and_written(share, f17, tmp_path):
    kelvin = temperatures(share)
    kelvin[40:43], kelvin[:, 7] = np.nan, -9999.9
    fit = fitted(kelvin, f17, start_from=(-0.8, 0.9, -0.5))
    assert np.abs(angles(fit) - TRUE).max() < 0.02
    assert fit.describe()["beam_width"] == pytest.approx(0.45, rel=0.2)
    fit.write(tmp_path / "fit.csv")
    first, second = (
        gpugeo.geolocate("ssmi", f17, START, SCANS, attitude=each, backend="numpy", dtype="float64")
        for each in (tmp_path / "fit.csv", angles(fit))
    )
    assert not first.flagged
    assert metres_apart(first["S2"], second["S2"]).max() < 0.1


def test_the_correction_is_what_attitude_offset_takes(xp, share, f17):
    """The first guess is far from level, so that a sum of angles would not do."""
    guess = (-0.8, 0.9, -0.5)
    fit = fitted(xp.asarray(temperatures(share)), f17, start_from=guess)
    first, second = (
        gpugeo.geolocate("ssmi", f17, START, 3, backend="numpy", dtype="float64", **each)["S2"]
        for each in ({"attitude": guess, "attitude_offset": fit.correction}, {"attitude": angles(fit)})
    )
    assert metres_apart(first, second).max() < 0.01
    assert np.abs(angles(fit) - TRUE).max() < 0.02


def test_shore_ice_and_rain_do_not_mislead(share, f17):
    random, iced = np.random.default_rng(1), share.copy()
    iced[110:] = ndimage.gaussian_filter(ndimage.maximum_filter(share, 3), 0.5)[110:]
    rain = 900 * ndimage.gaussian_filter((random.random(share.shape) < 0.002) * 1.0, 1.3)
    fit = fitted(temperatures(iced) - rain, f17)
    assert np.abs(angles(fit) - TRUE).max() < 0.03
    assert np.all(np.abs(angles(fit) - TRUE) < list(fit.uncertainty.values()))


@pytest.mark.parametrize("case", ["weather alone", "another place", "a minute", "fill"])
def test_too_little_coast_gives_no_number(case, share, f17):
    kelvin = {
        "weather alone": temperatures(share * 0, weather=30.0),
        "another place": temperatures(share[::-1]),
        "a minute": temperatures(share[:22]),
        "fill": share * np.nan,
    }[case]
    with pytest.raises(gpugeo.InputError, match="too little coast"):
        fitted(kelvin, f17)


def test_two_gmi_granules_that_fly_backwards_with_their_own_attitude(f17, tmp_path, cli):
    """The granules' wandering attitude is kept, and a constant error in the mounting is found."""
    seconds = np.arange(-20.0, 300.0, 4.0)
    stated = np.array([0.1 * np.sin(seconds / 40), seconds / 2000, seconds * 0 + 180])
    tables = [
        write_attitude(tmp_path / name, seconds, *stated + np.array(error)[:, None], start=START)
        for name, error in (("stated.csv", (0, 0, 0)), ("true.csv", TRUE))
    ]
    gmi = replace(gpugeo.read_instrument("gmi"), nadir="patt-gregg")
    kelvin = temperatures(land_share(gmi, "S1", f17, START, 130, 0.4, order=3, attitude=tables[1]))
    paths = []
    for first in 64, 0:  # out of order, and with two scans in common
        start = np.datetime64(START[:-1]) + np.timedelta64(round(first * gmi.scan_period * 1e6), "us")
        swaths = gpugeo.geolocate(gmi, f17, start, 66, attitude=tables[0], dtype="float64", backend="numpy")
        paths.append(write_pps(tmp_path / f"{first}.h5", {"S1": swaths["S1"]}, "GMI"))
        with h5py.File(paths[-1], "a") as file:
            file["S1/Tb"] = np.float32(kelvin[first : first + 66, :, None] * (np.arange(9) == 8))
    outcome = cli("fit-attitude", *paths, "--json", "-o", tmp_path / "fit.csv")
    assert outcome.status == 0, outcome.err
    assert list(json.loads(outcome.out)["correction"].values()) == pytest.approx(TRUE, abs=0.02)
    for path in paths:
        got, want = (
            gpugeo.regeolocate(path, attitude=each, backend="numpy")["S1"] for each in (tmp_path / "fit.csv", tables[1])
        )
        assert metres_apart(got, want).max() < 700
    (flag,) = re.findall(r"--attitude-offset=\S+", cli("fit-attitude", *paths).out)
    assert cli("regeolocate", path, flag, "--backend", "numpy", "-o", tmp_path / "corrected.h5").status == 0
    with h5py.File(tmp_path / "corrected.h5") as file:
        assert metres_apart({name: file["S1"][name][...] for name in ("latitude", "longitude")}, got)[1:-1].max() < 10


def test_two_spacecraft_do_not_share_an_attitude(f17, tmp_path):
    swaths = ssmi_truth(f17, START, 40)
    paths = [write_csu(tmp_path / f"{platform}.nc", swaths, platform) for platform in ("F13", "F14")]
    for path in paths:
        with h5py.File(path, "a") as file:
            file["fcdr_tb85h"] = np.full((40, 128), 200.0)
    with pytest.raises(gpugeo.InputError, match="they are of ssmi on F13 and ssmi on F14"):
        fit_attitude(paths, backend="numpy")


def test_against_csu(shared, cli, tmp_path):
    (original,) = (shared / "granules").glob("CSU_SSMI*.nc")
    path = shutil.copyfile(original, tmp_path / "granule.nc")
    with h5py.File(path, "a") as file:
        for name in ("lat_hires", "lon_hires", "lat_lores", "lon_lores"):
            file[name][...] = 0
    outputs = "-o", tmp_path / "fit.csv", "--plot", tmp_path / "fit.png"
    found = json.loads(cli("fit-attitude", path, "--channel", "85h", "--json", "--start-from", "0,0,0", *outputs).out)
    other = fit_attitude(path, start_from=(0.58, -0.73, 0.55))
    assert angles(other) == pytest.approx([found[name] for name in ("roll", "pitch", "yaw")], abs=0.005)
    assert np.all(np.abs(angles(other) - (0.0767, -0.2308, 0.0529)) < 3.5 * np.array(list(other.uncertainty.values())))
    got, want = (gpugeo.regeolocate(original, attitude=each)["hires"] for each in (tmp_path / "fit.csv", None))
    assert np.sqrt(np.mean(metres_apart(got, want) ** 2)) < 3000
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("pattern", "arguments", "cause"),
    [
        ("1C.TRMM.TMI*", (), "too little coast"),
        ("CSU*", ("--channel", "89h"), "unknown channel"),
        ("CSU*", ("--start-from", "1,2"), "ROLL,PITCH,YAW"),
        ("GPMCOR*", (), "no brightness temperatures"),
    ],
)
@pytest.mark.filterwarnings("ignore::gpugeo.GeolocationWarning")
def test_refusals(pattern, arguments, cause, shared, cli):
    outcome = cli("fit-attitude", *(shared / "granules").glob(pattern), *arguments, "--backend", "numpy")
    assert (outcome.status, outcome.out) == (1, "")
    assert cause in outcome.err


def test_arrays_must_fit_the_instrument(f17):
    with pytest.raises(gpugeo.InputError, match="give the swath"):
        fitted(np.ones((9, 100)), f17)
    with pytest.raises(gpugeo.InputError, match="have the shape"):
        fitted(np.ones((9, 100)), f17, swath="S1")
    with pytest.raises(gpugeo.InputError, match="with instrument and orbit"):
        fit_attitude(np.ones((9, 128)))
