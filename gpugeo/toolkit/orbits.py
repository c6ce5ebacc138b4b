"""Orbits from Keplerian elements (Noerdlinger, SDP Toolkit Geolocation Package, section 3.5)."""

from dataclasses import replace
from typing import Any

from gpugeo.backends.host import to_host
from gpugeo.errors import InputError, check_choice
from gpugeo.spacecraft.orbit.base import Orbit
from gpugeo.spacecraft.orbit.kepler import KeplerOrbit
from gpugeo.toolkit.times import Times

#: Table 3-1, in the order of the arguments of `kepler_orbit`.
_SIMULATED = {
    "TRMM": ("1997-10-01T23:00:00Z", 6729390.0, 0.00053998, 35.0, 0.0, 90.0, 270.0),
    "EOS-AM": ("1998-06-30T10:51:28.32Z", 7086930.0, 0.00128162, 98.19999, 255.35597113, 69.08696217, 290.91292528),
    "EOS-PM": ("2000-12-01T10:51:28.32Z", 7077589.2, 0.0012, 98.145, 298.54, 90.0, 270.0),
}


def kepler_orbit(
    epoch: Any,
    semimajor_axis: float,
    eccentricity: float = 0.0,
    inclination: float = 0.0,
    ascending_node: float = 0.0,
    argument_of_perigee: float = 0.0,
    mean_anomaly: float = 0.0,
    *,
    frame: str = "TOD",
    j2: bool = True,
) -> Orbit:
    """An orbit for `geolocate` or any tool, from elements in metres and degrees that hold at the time `epoch`.

    `frame` is `TOD`, `TEME`, `GCRF` or `EME2000`. With `j2` the node, the perigee and the mean anomaly drift at the
    steady rates that the Earth's flattening causes. This suits simulation: a real orbit strays by kilometres.
    """
    time = Times(epoch).tai
    if time.size != 1:
        raise InputError(f"an orbit has one epoch, not {time.size}")
    given = semimajor_axis, eccentricity, inclination, ascending_node, argument_of_perigee, mean_anomaly
    elements: list[Any] = [to_host(each)[()] if hasattr(each, "shape") else each for each in given]
    return KeplerOrbit(time.item(), *elements, frame=frame, j2=j2)  # type: ignore[misc]


def simulated_orbit(name: str) -> Orbit:
    """The orbit that the SDP Toolkit's simulator gave `TRMM`, `EOS-AM` or `EOS-PM` before their launches.

    EOS AM and PM point to the geocentric nadir (section 3.3.1), which their orbits bring with them as the default.
    """
    check_choice("simulated orbit", name, _SIMULATED)
    orbit: Any = kepler_orbit(*_SIMULATED[name])
    return replace(orbit, nadir="geocentric" if name.startswith("EOS") else None)
