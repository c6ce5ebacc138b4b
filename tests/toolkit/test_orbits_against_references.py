"""Keplerian orbits against SGP4's secular rates and the SDP Toolkit's printed elements."""

from dataclasses import replace

import numpy as np
import pytest
from sgp4.api import WGS84, Satrec

from gpugeo import toolkit
from gpugeo.spacecraft.orbit.kepler import KeplerOrbit


@pytest.mark.parametrize(
    ("revolutions_a_day", "eccentricity", "inclination"), [(15.6, 0.001, 35.0), (14.1, 0.001, 98.8), (7.0, 0.4, 20.0)]
)
def test_the_drifts_are_the_secular_rates_of_sgp4(revolutions_a_day, eccentricity, inclination):
    """SGP4 also has the terms in J2 squared and J4, which add under a hundredth to each drift."""
    theirs, motion = Satrec(), revolutions_a_day * 2 * np.pi / 1440
    theirs.sgp4init(WGS84, "i", 1, 20000.0, 0.0, 0.0, 0.0, eccentricity, 0.0, np.radians(inclination), 0.0, motion, 0.0)
    axis = theirs.a * theirs.radiusearthkm
    undisturbed = np.array([0.0, 0.0, np.sqrt(theirs.mu / axis**3)])
    ours = KeplerOrbit(0.0, axis * 1e3, eccentricity, inclination, 0.0, 0.0, 0.0).rates
    want = np.array([theirs.nodedot, theirs.argpdot, theirs.mdot]) / 60
    np.testing.assert_allclose(ours - undisturbed, want - undisturbed, rtol=0.01)


@pytest.mark.parametrize(
    ("name", "epoch", "elements"),
    [
        ("TRMM", "1997-10-01T23:00:00Z", (6729390.0, 0.00053998, 35.0, 0.0, 90.0, 270.0)),
        (
            "EOS-AM",
            "1998-06-30T10:51:28.32Z",
            (7086930.0, 0.00128162, 98.19999, 255.35597113, 69.08696217, 290.91292528),
        ),
        ("EOS-PM", "2000-12-01T10:51:28.32Z", (7077589.2, 0.0012, 98.145, 298.54, 90.0, 270.0)),
    ],
)
def test_the_simulated_orbits_have_the_elements_of_table_3_1(name, epoch, elements):
    """Skyfield finds the elements from the state. The drift is in the velocity, so that is taken without it."""
    from skyfield.api import load
    from skyfield.elementslib import OsculatingElements
    from skyfield.units import Distance, Velocity

    position, velocity = toolkit.spacecraft_state(replace(toolkit.simulated_orbit(name), j2=False), epoch, "TOD")
    time = load.timescale().J2000  # which plays no part in these elements
    found = OsculatingElements(Distance(m=position), Velocity(km_per_s=velocity / 1e3), time, 398600.4418)
    angles = found.inclination, found.longitude_of_ascending_node, found.argument_of_periapsis, found.mean_anomaly
    assert found.eccentricity == pytest.approx(elements[1], abs=1e-8)
    assert found.semi_major_axis.m == pytest.approx(elements[0], abs=0.1)
    assert np.abs((np.subtract([each.degrees for each in angles], elements[2:]) + 180) % 360 - 180).max() < 2e-3
