"""Motion on an ellipse."""

import math

from gpugeo.geometry.arrays import Array, namespace


def eccentric_anomaly(mean_anomaly: Array, eccentricity: float) -> Array:
    """Solve Kepler's equation, in radians; the result is in [-pi, pi].

    On [0, pi] the equation is convex, so Newton's method descends to the root from any start beyond it.
    """
    xp = namespace(mean_anomaly)
    mean = mean_anomaly - math.tau * xp.round(mean_anomaly / math.tau)
    anomaly = xp.clip(xp.abs(mean) + eccentricity, max=math.pi)
    for _ in range(3 if eccentricity < 0.01 else 6 if eccentricity < 0.5 else 16):
        misfit = anomaly - eccentricity * xp.sin(anomaly) - xp.abs(mean)
        anomaly = anomaly - misfit / (1 - eccentricity * xp.cos(anomaly))
    return xp.copysign(anomaly, mean)
