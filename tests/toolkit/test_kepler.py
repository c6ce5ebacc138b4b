import numpy as np
import pytest
from scipy.integrate import solve_ivp

from gpugeo import InputError
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.geometry.kepler import eccentric_anomaly
from gpugeo.spacecraft.orbit.kepler import EARTH_GM, J2, KeplerOrbit


def state(orbit, times):
    return (vector.stacked() for vector in orbit.inertial_state(np.asarray(times, float)))


def integrate(orbit, times, j2):
    def rates(_, y):
        radius = np.linalg.norm(y[:3])
        flattening = 1.5 * j2 * (WGS84.semimajor_axis / radius) ** 2 * (np.array([1, 1, 3]) - 5 * (y[2] / radius) ** 2)
        return np.concatenate([y[3:], -EARTH_GM / radius**3 * y[:3] * (1 + flattening)])

    start = np.concatenate(list(state(orbit, [0.0])), axis=1)[0]
    solution = solve_ivp(rates, (0, times[-1]), start, "DOP853", times, rtol=1e-12, atol=1e-9)
    return solution.y[:3].T, solution.y[3:].T


@pytest.mark.parametrize("eccentricity", [0.0, 0.0099, 0.3, 0.499, 0.9, 0.996])
def test_keplers_equation_is_solved(eccentricity):
    mean = np.concatenate([np.linspace(-np.pi, np.pi, 2001), np.logspace(-12, 0, 200)])
    anomaly = eccentric_anomaly(mean, eccentricity)
    assert np.abs(anomaly - eccentricity * np.sin(anomaly) - mean).max() < 2e-15


def test_the_ellipse_is_the_integrated_two_body_orbit():
    orbit, times = KeplerOrbit(0.0, 26.6e6, 0.74, 63.4, 40.0, 270.0, 10.0, j2=False), np.linspace(0, 5e4, 50)
    assert np.abs(next(state(orbit, times)) - integrate(orbit, times, 0.0)[0]).max() < 0.05


def test_the_elements_mean_what_they_say():
    position, velocity = (each[0] for each in state(KeplerOrbit(5.0, 8e6, 0.1, 30.0, 90.0, 90.0, 0.0, j2=False), [5.0]))
    np.testing.assert_allclose(position, 7.2e6 * np.array([-np.sqrt(0.75), 0, 0.5]), atol=1e-6)
    np.testing.assert_allclose(velocity, [0, -np.sqrt(EARTH_GM / 8e6 * 1.1 / 0.9), 0], atol=1e-9)


def test_node_and_perigee_drift_as_in_an_integration_with_j2():
    orbit = KeplerOrbit(0.0, 8e6, 0.15, 35.0, 10.0, 20.0, 90.0)
    times = np.linspace(0, 12 * 2 * np.pi / orbit.rates[2], 600)
    position, velocity = integrate(orbit, times, J2)
    normal = np.cross(position, velocity)
    node = np.cross([0, 0, 1], normal)
    perigee = np.cross(velocity, normal) / EARTH_GM - position / np.linalg.norm(position, axis=1, keepdims=True)
    from_node = np.arctan2(np.linalg.norm(np.cross(node, perigee), axis=1), np.sum(node * perigee, axis=1))
    drifts = [np.polyfit(times, angle, 1)[0] for angle in (np.arctan2(node[:, 1], node[:, 0]), from_node)]
    np.testing.assert_allclose(orbit.rates[:2], drifts, rtol=0.02)


def test_velocity_is_the_rate_of_the_drifting_position():
    orbit, times = KeplerOrbit(0.0, 8e6, 0.15, 98.0, 10.0, 20.0, 30.0), np.linspace(-1e5, 1e5, 41)
    difference = (next(state(orbit, times + 0.125)) - next(state(orbit, times - 0.125))) / 0.25
    assert np.abs(list(state(orbit, times))[1] - difference).max() < 1e-4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(semimajor_axis=7000.0), "7000.0 metres is not that of an Earth orbit"),
        (dict(eccentricity=1.0), "eccentricity must be from 0 to under 1"),
        (dict(inclination=np.nan), "inclination must be a finite number"),
        (dict(mean_anomaly="3"), "mean_anomaly must be a finite number"),
        (dict(frame="ITRF"), "unknown inertial frame"),
    ],
)
def test_bad_elements_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        KeplerOrbit(**vars(KeplerOrbit(0.0, 7e6, 0.0, 0.0, 0.0, 0.0, 0.0)) | change)
