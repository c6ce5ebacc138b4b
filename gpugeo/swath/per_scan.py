"""The per-scan groups `navigation` and `sun`, taken at the middle of each scan.

NASA PPS, GPM Geolocation Toolkit ATBD, sections 5.2.2 and 6.1 to 6.3, with O transposed in equation 6-6 and an arc
cosine in 6-26. As in NASA's products, the Sun and the Moon are seen from the Earth's centre.
"""

import math
from collections.abc import Callable
from typing import Any

from gpugeo.backends.tree import Record
from gpugeo.flags import GeoError
from gpugeo.geometry.arrays import Array, flag_where, namespace, only_where
from gpugeo.geometry.horizon import Horizon, zenith
from gpugeo.geometry.nadir import corotation, geocentric_down, nadir_frame
from gpugeo.geometry.rotation import euler_angles, turn
from gpugeo.geometry.trig import atan2_degrees, full_circle
from gpugeo.geometry.vector import IDENTITY, Matrix, Vector
from gpugeo.swath.state import State, Trajectory

SCAN_GROUPS = ("navigation", "sun")
_ATTITUDES = {
    "geodetic": "the geodetic nadir frame to the body",
    "geocentric": "the geocentric nadir frame to the body",
    "instrument": "the geodetic nadir frame to the instrument",
}
_NO_ECLIPSE = "For a round Earth and orbit. NaN while the orbit has no eclipse."


def _described(long_name: str, units: str = "degree", comment: str = "") -> dict[str, Any]:
    return {"long_name": long_name, "units": units} | ({"comment": comment} if comment else {})


#: The CF attributes of each output, by its path in a swath's group.
PER_SCAN: dict[str, dict[str, Any]] = {
    "navigation/position": _described("spacecraft position in the ITRF", "m"),
    "navigation/velocity": _described("spacecraft velocity relative to the ITRF", "m s-1"),
    "navigation/latitude": _described("geodetic latitude of the spacecraft", "degrees_north"),
    "navigation/longitude": _described("longitude of the spacecraft", "degrees_east"),
    "navigation/altitude": _described("height of the spacecraft above the ellipsoid", "m"),
    **{
        f"navigation/{kind}_{angle}": _described(f"{angle} of the 3-2-1 rotation from {words}")
        for kind, words in _ATTITUDES.items()
        for angle in ("roll", "pitch", "yaw")
    },
    "navigation/greenwich_hour_angle": _described("Greenwich apparent sidereal time"),
    "sun/beta_angle": _described("elevation of the Sun above the orbit plane"),
    "sun/phase_from_midnight": _described("angle along the orbit from its midnight, -180 to 180"),
    "sun/sun_earth_separation": _described("angle between the Sun and the Earth's centre"),
    "sun/earth_angular_radius": _described("angular radius of the Earth"),
    "sun/eclipse_exit_phase": _described("phase from midnight at which the eclipse ends", comment=_NO_ECLIPSE),
    "sun/orbit_rate": _described("angular rate of the orbit", "degree s-1"),
    "sun/time_since_eclipse_entry": _described("time since the last eclipse began", "s", _NO_ECLIPSE),
    "sun/sun_vector": _described("direction of the Sun along the instrument's axes", "1"),
    "sun/sun_vector_body": _described("direction of the Sun along the body's axes", "1"),
    "sun/moon_vector": _described("direction of the Moon from the Earth's centre along the instrument's axes", "1"),
    "sun/moon_vector_from_spacecraft": _described("direction of the Moon along the instrument's axes", "1"),
    "sun/moon_vector_inertial": _described("direction of the Moon from the Earth's centre, true of date", "1"),
}

Outputs = dict[str, Array]


def per_scan(
    trajectory: Trajectory, time: Array, offset: Array, alignment: Matrix, dtype: str, groups: tuple[str, ...]
) -> Outputs:
    """Kernel: the outputs of `PER_SCAN` in some `groups`, with the flags, `offset` seconds into each scan.

    `alignment` is the rotation from the body's axes to the instrument's. The state and the sub-satellite point are
    float64, and the rest are of type `dtype`.
    """
    state, xp = State(trajectory, time, offset), namespace(time)
    position, body, up = state.position, state.orientation.body, state.ellipsoid.vertical(state.position)
    subpoint, altitude = Horizon(up), state.ellipsoid.height(position, up)
    narrow = _narrowing(lambda value: xp.astype(value, getattr(xp, dtype), copy=False))

    orbital = nadir_frame(geocentric_down(position, state.ellipsoid), state.velocity)
    # Attitude that is given from the Patt-Gregg nadir is reported from it too, so that it comes back unchanged.
    geodetic = state.nadir if trajectory.nadir in ("geodetic", "patt-gregg") else nadir_frame(-up, state.velocity)
    attitude, alignment = narrow(body @ geodetic.T), narrow(alignment)
    attitudes = {"geodetic": attitude, "geocentric": narrow(body @ orbital.T), "instrument": alignment @ attitude}

    sun, moon = state.ephemeris.vector("sun").unit(), state.ephemeris.vector("moon")
    sun_in_body, hour_angle = narrow(body.apply(sun)), state.ephemeris.sidereal_angle
    hour_angle = narrow(hour_angle - 360.0 * xp.floor(hour_angle * (1 / 360)))
    radius = state.ellipsoid.semimajor_axis * (1.0 - state.ellipsoid.flattening * (up.z * up.z))
    rate = state.velocity.dot(orbital.x) / position.norm() * math.degrees(1)
    outputs = {
        "geo_error": _mid_scan_error(state.error),
        "geo_warning": state.warning,
        "navigation/position": position,
        "navigation/velocity": state.velocity - corotation(position),
        "navigation/latitude": subpoint.latitude,
        "navigation/longitude": subpoint.longitude,
        "navigation/altitude": altitude,
        **{
            f"navigation/{kind}_{name}": angle
            for kind, matrix in attitudes.items()
            for name, angle in zip(("roll", "pitch", "yaw"), euler_angles("321", matrix)[::-1], strict=True)
        },
        "navigation/greenwich_hour_angle": full_circle(hour_angle),
        **_eclipse(orbital.apply(sun), radius / (radius + altitude), narrow(rate), narrow),
        "sun/sun_vector": alignment.apply(sun_in_body),
        "sun/sun_vector_body": sun_in_body,
        "sun/moon_vector": alignment.apply(narrow(body.apply(moon))).unit(),
        "sun/moon_vector_from_spacecraft": alignment.apply(narrow(body.apply(moon - position))).unit(),
        "sun/moon_vector_inertial": turn(IDENTITY, 3, -hour_angle).apply(narrow(moon)).unit(),
    }
    return {
        path: Record(value) if isinstance(value, Vector) else value
        for path, value in outputs.items()
        if path.rpartition("/")[0] in ("", *groups)
    }


def _narrowing(cast: Callable[[Array], Array]) -> Callable[[Any], Any]:
    """The same cast for an array, a vector or a matrix."""

    def narrow(value: Any) -> Any:
        return type(value)(*map(narrow, value)) if isinstance(value, tuple) else cast(value)

    return narrow


def _eclipse(sun: Vector, sine: Array, rate: Array, narrow: Callable[[Any], Any]) -> Outputs:
    """Section 6.2, from the unit Sun in the orbital frame, the sine of the Earth's angular radius, and the rate."""
    xp = namespace(sine)
    overlap = narrow(sine * sine - sun.y * sun.y)  # cos^2 beta - cos^2 radius, which is negative without an eclipse
    sun, cosine = narrow(sun), xp.sqrt(narrow(1.0 - sine * sine))
    phase, exit_phase = atan2_degrees(sun.x, sun.z), atan2_degrees(xp.sqrt(only_where(overlap >= 0.0, overlap)), cosine)
    since_entry = phase + exit_phase
    return {
        "sun/beta_angle": atan2_degrees(-sun.y, xp.sqrt(sun.x * sun.x + sun.z * sun.z)),
        "sun/phase_from_midnight": phase,
        "sun/sun_earth_separation": zenith(sun),
        "sun/earth_angular_radius": atan2_degrees(narrow(sine), cosine),
        "sun/eclipse_exit_phase": exit_phase,
        "sun/orbit_rate": rate,
        "sun/time_since_eclipse_entry": full_circle(since_entry) / rate,
    }


def _mid_scan_error(error: Array) -> Array:
    return (
        error
        | flag_where((error & int(GeoError.NO_EPHEMERIS)) != 0, GeoError.NO_EPHEMERIS_AT_MID_SCAN)
        | flag_where((error & int(GeoError.NO_ATTITUDE)) != 0, GeoError.NO_ATTITUDE_AT_MID_SCAN)
    )
