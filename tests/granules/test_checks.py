"""Options and records that contradict the rest of a granule."""

import h5py
import numpy as np
import pytest

import gpugeo
from gpugeo import GeolocationWarning, GeoWarning
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.granules.made import EXACT, edit, low_orbit, sounded, write_1c, write_pps
from tests.support import START, metres_apart

DAY = "2016-05-01T12:00:00"


def located(path, **options):
    return gpugeo.regeolocate(path, backend="numpy", dtype="float64", **options)


@pytest.fixture(scope="module")
def backwards():
    return gpugeo.geolocate("gmi", low_orbit(DAY), DAY, 12, attitude=(0.02, -0.1, 180), **EXACT)


@pytest.fixture
def gmi(tmp_path, backwards):
    return write_pps(tmp_path / "g.h5", backwards, "GMI")


def test_an_attitude_that_turns_the_swath_round(gmi):
    with pytest.warns(GeolocationWarning, match="flies at yaw 180, but --attitude gives 0.*--attitude-offset"):
        located(gmi, attitude=(0.02, 0, 0))
    assert not located(gmi, attitude=(0.02, 0, -179.5)).flagged


def test_an_orbit_without_a_name_that_is_far_from_the_granules(gmi):
    with pytest.warns(GeolocationWarning, match="km from its own: see that the orbit"):
        located(gmi, orbit=low_orbit(DAY, node=90.0))


@pytest.mark.filterwarnings("ignore:.*it holds no attitude")
def test_another_satellite(tmp_path, f17):
    truth = sounded("ssmis", "F17", f17, START, 8)
    path = write_1c(tmp_path / "g.h5", "SSMIS", truth, satellite="F17")
    assert metres_apart(located(path, orbit=EXAMPLE_ORBIT, platform="DMSP-F17")["S1"], truth[0]["S1"]).max() < 10
    with pytest.warns(GeolocationWarning, match="a granule of F17, but --platform says F16"):
        moved = located(path, platform="F16", swaths="S1")["S1"]
    assert metres_apart(moved, truth[0]["S1"]).mean() > 2000
    with pytest.warns(GeolocationWarning, match="a granule of F18, but the orbit is that of F17"):
        located(write_1c(path, "SSMIS", truth, satellite="F18"), orbit=EXAMPLE_ORBIT)


def test_a_scan_whose_time_jumps_is_flagged(gmi):
    edit(gmi, lambda name, values: values + 3600 * (np.arange(12) == 5) if name.endswith("timeMidScan") else values)
    assert np.flatnonzero(located(gmi)["S1"]["geo_warning"] & GeoWarning.ODD_SCAN_TIME).tolist() == [5]


def test_a_state_off_the_track_is_flagged(gmi):
    with h5py.File(gmi, "r+") as file:
        file["S1/navigation/scPos"][6, 0] += 5000
    assert np.flatnonzero(located(gmi)["S1"]["geo_warning"] == GeoWarning.DOUBTFUL_EPHEMERIS).tolist() == [6]


def test_some_swaths_without_their_groups_keep_the_acs(gmi):
    got = located(gmi, swaths="S2", scan_groups="none", attitude=(0, 0, 180))
    assert list(got) == ["S2"] and "navigation" not in got["S2"]
    assert set(got["S2"]["acs_mode"]) == {4} and set(got["S2"]["acs_target"]) == {3}


def test_the_help_shows_only_what_applies(cli):
    text = " ".join(cli("regeolocate", "--help").out.split())
    assert "--spin-axis" not in text and "--misalignment" not in text and "A stored attitude still applies" in text
