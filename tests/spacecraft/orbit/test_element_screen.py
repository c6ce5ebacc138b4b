"""Archives with known faults put in, and with manoeuvres, which are none."""

import numpy as np
import pytest
from pyorbital.orbital import Orbital

import gpugeo
from gpugeo import GeolocationWarning, GeoWarning
from tests.formats.makers import F17, T0, TLE, dates, locate
from tests.spacecraft.orbit.archives import archive, changed, lines

DAY = 86400.0
ERRORS = [
    dict(anomaly=0.01),
    dict(anomaly=3.0),
    dict(node=0.02),
    dict(inclination=0.02),
    dict(motion=0.003),
    dict(drag=0.9),
    dict(later=0.05),
]


def days(seed, count=40):
    return np.cumsum(np.random.default_rng(seed).uniform(0.3, 1.2, count))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("error", ERRORS, ids=str)
def test_wrong_sets_are_passed_over_and_counted(seed, error):
    records, wrong = archive(days(seed), seed), [5, 12, 13, 14, 20, 22]
    sound = gpugeo.read_orbit(lines(each for at, each in enumerate(records) if at not in wrong))
    spoilt = [changed(each, **error) if at in wrong else each for at, each in enumerate(records)]
    with pytest.warns(GeolocationWarning, match="passed over 6 element sets") as caught:
        assert gpugeo.read_orbit(lines(spoilt)).sets == sound.sets
    assert len(caught) == 1


@pytest.mark.parametrize("wrong", [0, -1])
def test_a_wrong_set_at_either_end(wrong):
    records = archive(days(0, 6))
    records[wrong] = changed(records[wrong], anomaly=0.2)
    with pytest.warns(GeolocationWarning, match="passed over 1 element set "):
        orbit = gpugeo.read_orbit(lines(records))
    assert tuple(lines([records[wrong]])) not in orbit.sets


def test_the_age_limits_apply_to_the_sets_that_are_left():
    records = archive([0, 1, 2])
    copies = [changed(records[-1], later=day) for day in range(1, 60)]
    with pytest.warns(GeolocationWarning, match="passed over 59 element sets"):
        orbit = gpugeo.read_orbit(lines(records + copies))
    swath = locate(orbit, np.array([3, 6, 10]) * DAY)
    assert (swath["geo_warning"][:2] == GeoWarning.OLD_ELEMENTS).tolist() == [False, True]
    assert np.isnan(swath["latitude"][:, 0]).tolist() == [False, False, True]


def test_a_wrong_entry_does_not_replace_a_right_one_of_the_same_epoch():
    records = archive(days(0, 6))
    with pytest.warns(GeolocationWarning, match="passed over 1 element set "):
        orbit = gpugeo.read_orbit(lines([*records, changed(records[3], anomaly=1.0)]))
    assert orbit.sets == gpugeo.read_orbit(lines(records)).sets


@pytest.mark.parametrize("seed", range(20))
def test_a_manoeuvre_is_no_contradiction(seed):
    random, epochs = np.random.default_rng(seed), days(seed)
    times = [*random.uniform(0, epochs[-1], 4), epochs[:2].mean(), epochs[-2:].mean()]
    burns = [(time, random.choice([-1, 1]) * 10 ** random.uniform(-2, 1.2)) for time in times]
    burns += [(burns[0][0] + 0.7, -burns[0][1])]  # out of harm's way, and back
    orbit = gpugeo.read_orbit(lines(archive(epochs, seed, burns)))
    assert len(orbit.sets) == len(epochs)
    assert not orbit.doubtful.any()


def test_two_sets_that_contradict_only_each_other_are_both_flagged():
    first, second = archive([0, 1])
    swath = locate(gpugeo.read_orbit(lines([first, changed(second, anomaly=1.0)])), [0, DAY])
    assert swath["geo_warning"].tolist() == [GeoWarning.DOUBTFUL_EPHEMERIS] * 2


def test_orbit_numbers_are_pyorbitals():
    seconds, (one, two) = np.linspace(-2, 2, 41) * DAY, TLE.splitlines()
    peer = Orbital("F17", line1=one, line2=two)
    assert F17.revolutions(T0 + seconds).tolist() == [peer.get_orbit_number(np.datetime64(d)) for d in dates(seconds)]


def test_orbit_numbers_go_up_at_each_ascending_node_though_a_set_is_one_off():
    records, seconds = archive(days(1, 8)), np.arange(0.5 * DAY, 5 * DAY, 30.0)
    records[3].revnum += 1
    orbit = gpugeo.read_orbit(lines(records))
    north = locate(orbit, seconds)["navigation"]["position"][:, 2] > 0
    np.testing.assert_array_equal(np.diff(orbit.revolutions(T0 + seconds)), north[1:] & ~north[:-1])


def test_a_scan_right_at_the_limit_of_age_is_located():
    swath = locate(gpugeo.read_orbit(lines(archive([0]))), [-7 * DAY - 1, -7 * DAY, 7 * DAY, 7 * DAY + 1])
    assert np.isnan(swath["latitude"][:, 0]).tolist() == [True, False, False, True]


@pytest.mark.parametrize("seed", range(4))
def test_three_burns_that_lead_away_and_back_to_the_old_track(seed):
    epochs = np.arange(30) * 0.3
    burns = [(3.1, 0.3 + seed), (4.15, -0.6 - 2 * seed), (5.2, 0.3 + seed)]
    orbit = gpugeo.read_orbit(lines(archive(epochs, seed, burns)))
    assert len(orbit.sets) == len(epochs)
    assert not orbit.doubtful.any()
