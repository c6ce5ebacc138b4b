"""Which variables of a product hold geolocation and brightness temperatures, and in what form."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.geometry.horizon import Horizon, azimuth
from gpugeo.geometry.nadir import corotation
from gpugeo.geometry.rotation import turn
from gpugeo.geometry.trig import wrapped
from gpugeo.geometry.vector import IDENTITY, Vector
from gpugeo.granules.products.base import Changes, Channel, Replacement, kelvin_of
from gpugeo.granules.products.variable import Variable
from gpugeo.spacecraft.records import advanced

_FIELDS = {
    "latitude": ("Latitude",),
    "longitude": ("Longitude",),
    "sensor_zenith": ("incidenceAngle", "VertLocate/scLocalZenith", "PRE/localZenithAngle"),
    "sensor_azimuth": ("satAzimuthAngle",),
    "solar_zenith": ("solarZenAngle",),
    "solar_azimuth": ("solarAzimuthAngle",),
    "sun_glint": ("sunGlintAngle",),
    "slant_range": ("VertLocate/scRangeEllipsoid",),
    "local_solar_time": ("sunLocalTime",),
}
#: The variables by which a swath's shape is known.
BY_PIXEL = [path for paths in _FIELDS.values() for path in paths] + ["Tb", "Tc"]
#: The channels of S1, S2 and so on.
_CHANNELS = {
    "gmi": ("10v 10h 19v 19h 23v 37v 37h 89v 89h", "166v 166h 183-3v 183-7v"),
    "tmi": ("10v 10h", "19v 19h 21v 37v 37h", "85v 85h"),
    "ssmi": ("19v 19h 22v 37v 37h", "85v 85h"),
    "ssmis": ("19v 19h 22v", "37v 37h", "150h 183-1h 183-3h 183-7h", "91v 91h"),
    "amsr2": ("10v 10h", "19v 19h", "23v 23h", "37v 37h", "89v 89h", "89v-b 89h-b"),
    "mhs": ("89v 157v 183-1h 183-3h 190v",),
    "amsu-b": ("89 150 183-1 183-3 183-7",),
    "atms": ("23v", "31v", "88v", "165h 183-7h 183-4.5h 183-3h 183-1.8h 183-1h"),
}
#: What levels 1C and 2A store for the glint angle after sunset, and the Sun's zenith angle at sunset.
_NIGHT, _SUNSET = -88.0, 90.8333
#: The per-scan variables that follow from the orbit, and from the attitude, with the outputs that they are.
_OF_ORBIT = {
    "sunData/solarBetaAngle": "sun/beta_angle",
    "sunData/phaseFromOrbitMidnight": "sun/phase_from_midnight",
    "sunData/sunEarthSeparation": "sun/sun_earth_separation",
    "sunData/earthAngularRadius": "sun/earth_angular_radius",
    "sunData/phaseOfEclipseExit": "sun/eclipse_exit_phase",
    "sunData/orbitRate": "sun/orbit_rate",
    "sunData/timeSinceEclipseEntry": "sun/time_since_eclipse_entry",
}
_OF_BOTH = {
    **{f"navigation/scAtt{axis}Geoc": f"navigation/geocentric_{axis.lower()}" for axis in ("Roll", "Pitch", "Yaw")},
    "sunData/sunVectorInBodyFrame": "sun/sun_vector",
    "moonVectorInstFrame": "sun/moon_vector",
}
_OF_ATTITUDE = {
    f"navigation/scAtt{axis}Geod": f"navigation/geodetic_{axis.lower()}" for axis in ("Roll", "Pitch", "Yaw")
}


def located(group: h5py.Group) -> dict[str, Variable]:
    """The fields of a swath, but for a glint angle in whole degrees, which is not worth comparing."""
    fields: dict[str, Variable] = {}
    for field, paths in _FIELDS.items():
        for path in paths:
            if isinstance(dataset := group.get(path), h5py.Dataset) and dataset.dtype.kind == "f":
                layer = 0 if path == "PRE/localZenithAngle" else None  # the first frequency is the swath's own
                fields.setdefault(field, Variable(dataset, layer, signed=field == "sensor_zenith"))
    return fields


def whole_glint(group: h5py.Group) -> list[Replacement]:
    """The glint angle, if the swath has it in whole degrees."""
    if not isinstance(dataset := group.get("sunGlintAngle"), h5py.Dataset) or dataset.dtype.kind != "i":
        return []
    return [Replacement(Variable(dataset), ("sun_glint", "solar_zenith"), _capped_by_day)]


def _capped_by_day(glint: Floats, solar_zenith: Floats) -> Floats:
    return np.where(solar_zenith > _SUNSET, _NIGHT, np.minimum(glint, 127))


def channels(group: h5py.Group, instrument: str) -> dict[str, Channel]:
    """The brightness temperatures of a swath. Those of an unknown instrument are called `s1-1`, `s1-2` and so on."""
    swath, dataset = group.name[1:], group.get("Tc") or group.get("Tb")
    if getattr(dataset, "ndim", 0) != 3:
        return {}
    names = {f"S{number}": each for number, each in enumerate(_CHANNELS.get(instrument, ()), 1)}.get(swath, "").split()
    if len(names) != dataset.shape[2]:
        names = [f"{swath.lower()}-{index + 1}" for index in range(dataset.shape[2])]
    return {name: kelvin_of(swath, Variable(dataset, index)) for index, name in enumerate(names)}


def new_records(
    arrays: Mapping[str, Floats], changes: Changes, delays: Floats | float, hour_angle: Floats | None
) -> dict[str, Any]:
    """Values by their paths in a swath, of which a product has some.

    `SCstatus` belongs to a time `delays` before the outputs. With an `hour_angle`, the states are inertial of date.
    """
    paths = _OF_BOTH if any(changes) else {}
    paths = paths | (_OF_ORBIT if changes.orbit else {}) | (_OF_ATTITUDE if changes.attitude else {})
    records = {path: arrays[output] for path, output in paths.items()}
    if not changes.orbit:
        return records
    states = advanced(np.hstack([arrays["navigation/position"], arrays["navigation/velocity"]]), -np.asarray(delays))
    position, velocity = Vector.unstacked(states[:, :3]), Vector.unstacked(states[:, 3:])
    up, inertial = WGS84.vertical(position), velocity + corotation(position)
    below, height = Horizon(up), WGS84.height(position, up)
    for path, heading in (("scHeadingGround", velocity), ("scHeadingOrbital", inertial)):
        records[f"navigation/{path}"] = wrapped(azimuth(below.local(heading)))
    if hour_angle is not None:
        earth = turn(IDENTITY, 3, -hour_angle)
        position, velocity = earth.apply(position), earth.apply(inertial)
    return records | {
        "navigation/scPos": position.stacked(),
        "navigation/scVel": velocity.stacked(),
        **dict.fromkeys(("navigation/scLat", "SCstatus/SClatitude"), below.latitude),
        **dict.fromkeys(("navigation/scLon", "SCstatus/SClongitude"), below.longitude),
        "navigation/scAlt": height,
        "SCstatus/SCaltitude": height / 1e3,
    }


def stale(groups: list[h5py.Group], changes: Changes) -> list[str]:
    """What the swaths hold that was derived from the old geolocation."""
    paths = ["scanStatus/geoError", "scanStatus/geoWarning", "Quality", "surfaceTypeIndex", "PRE/elevation"]
    paths += ["PRE/landSurfaceType", "PRE/ellipsoidBinOffset", "PRE/height", "VertLocate"]
    if changes.orbit:
        paths += ["navigation/dprAlt", "scanStatus/FractionalGranuleNumber", "SCstatus/FractionalGranuleNumber"]
    if changes.attitude:
        paths += [f"rayPointing/instrument{axis}" for axis in ("Roll", "Pitch", "Yaw")]
        paths += ["scanStatus/SCorientation", "SCstatus/SCorientation"]
    held = [path for path in paths if any(path in group for group in groups)]
    return ["the rest of VertLocate" if path == "VertLocate" else path for path in held] + ["the headers"]
