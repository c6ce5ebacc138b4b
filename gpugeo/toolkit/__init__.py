"""The tools of NASA's SDP Toolkit as functions of arrays: time, frames, bodies, refraction and fields of view.

Units are metres, seconds and degrees. Times are UTC strings, `datetime`s, `datetime64`s or `Times`. Vectors lie along a
last axis of 3. Arguments broadcast, and results are arrays of their library, on their device.
"""

from gpugeo.geometry.daylight import DAYLIGHT_CLASSES
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.instruments.varying import with_rays, with_spin
from gpugeo.toolkit import b3, radar
from gpugeo.toolkit.attitude import ephemeris_attitude, euler_to_quaternion, quaternion_to_euler
from gpugeo.toolkit.bodies import body_from_spacecraft, body_position, right_ascension_declination, star_direction
from gpugeo.toolkit.clock_codes import decode_cds, decode_cuc, encode_cds, encode_cuc
from gpugeo.toolkit.field_of_view import FieldOfView
from gpugeo.toolkit.frames import spacecraft_state, transform_direction, transform_position, transform_state
from gpugeo.toolkit.geodetic import from_east_north_up, from_geodetic, subsatellite_point, to_east_north_up, to_geodetic
from gpugeo.toolkit.in_view import intervals
from gpugeo.toolkit.look import look_point
from gpugeo.toolkit.orbits import kepler_orbit, simulated_orbit
from gpugeo.toolkit.sky import day_night, refract, sidereal_time, solar_time, zenith_azimuth
from gpugeo.toolkit.times import Times, read_earth_orientation

__all__ = [
    "DAYLIGHT_CLASSES",
    "Ellipsoid",
    "FieldOfView",
    "Times",
    "b3",
    "body_from_spacecraft",
    "body_position",
    "day_night",
    "decode_cds",
    "decode_cuc",
    "encode_cds",
    "encode_cuc",
    "ephemeris_attitude",
    "euler_to_quaternion",
    "from_east_north_up",
    "from_geodetic",
    "intervals",
    "kepler_orbit",
    "look_point",
    "quaternion_to_euler",
    "radar",
    "read_earth_orientation",
    "refract",
    "right_ascension_declination",
    "sidereal_time",
    "simulated_orbit",
    "solar_time",
    "spacecraft_state",
    "star_direction",
    "subsatellite_point",
    "to_east_north_up",
    "to_geodetic",
    "transform_direction",
    "transform_position",
    "transform_state",
    "with_rays",
    "with_spin",
    "zenith_azimuth",
]
