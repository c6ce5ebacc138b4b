import numpy as np
import pytest
from sgp4.api import WGS84, Satrec

from gpugeo.spacecraft.kepler import KeplerOrbit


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
