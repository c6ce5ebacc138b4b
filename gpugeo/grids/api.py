"""View and Sun angles for positions that are already known."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.iers import packaged_earth_orientation
from gpugeo.astro.time import format_utc
from gpugeo.backends.base import Backend
from gpugeo.backends.broadcast import evaluate_broadcast
from gpugeo.backends.host import Caller
from gpugeo.errors import GeolocationWarning, InputError
from gpugeo.geometry.arrays import Array
from gpugeo.geometry.ellipsoid import Ellipsoid
from gpugeo.geometry.named_ellipsoids import EllipsoidChoice
from gpugeo.grids.arrays import checked_place, checked_satellite, checked_times, common_shape
from gpugeo.job.options.compute import ComputeOptions
from gpugeo.job.options.group import option, option_of, split_options
from gpugeo.job.options.model import ModelOptions
from gpugeo.job.self_check import checked_backend
from gpugeo.swath.fields import DEFAULT_FIELDS, FIELDS, choose_fields
from gpugeo.swath.known_points import Scene, look, satellite_above
from gpugeo.swath.pixel import PixelModel
from gpugeo.swath.sky import Sky, TimeSpan, time_span

_DEFAULT_FIELDS = tuple(name for name in DEFAULT_FIELDS if name not in ("latitude", "longitude"))
#: The fields that need neither the spacecraft's velocity nor its beam.
KNOWN_POSITION_FIELDS = tuple(name for name in FIELDS if name != "range_rate" and not name.startswith("footprint"))


class Viewer(NamedTuple):
    """All that is needed for angles, except the points and the satellite."""

    backend: Backend
    model: PixelModel
    ellipsoid: Ellipsoid
    earth: EarthOrientation

    def fill(self, place: tuple[Array, Array, Array], times: NDArray[np.float64], satellite: Any, out: Any) -> TimeSpan:
        """Compute the fields into `out`, from the arguments of `Scene.of`. Returns the span of the times."""
        span = time_span(times)
        sky = Sky.tabulate(times, span, self.earth, moon=self.model.needs_moon)
        scene = Scene.of(self.ellipsoid, place, satellite, sky, times)
        evaluate_broadcast(self.backend, look, scene, self.model, out=out)
        return span

    def warn_of(self, span: TimeSpan) -> None:
        """Warn if the Earth's orientation is not known throughout a span."""
        for time in span:
            if not np.isnan(time) and not self.earth.covers(time):
                when = format_utc(time, self.earth.leap_seconds, 0)
                message = f"the Earth's orientation is not known at {when}: Sun angles may be off by 0.004 degrees"
                warnings.warn(message, GeolocationWarning, stacklevel=3)
                return


@dataclass(frozen=True, kw_only=True)
class AngleOptions(ComputeOptions):
    """What is computed for known positions."""

    fields: str | Sequence[str] | None = option(
        None,
        f"Which of: {', '.join(KNOWN_POSITION_FIELDS)}. 'default' stands for the six after longitude, and 'isccp' for"
        " ISCCP's five.",
        metavar="A,B",
    )
    dtype: DTypeLike = option_of(ModelOptions, "dtype")
    ellipsoid: EllipsoidChoice | None = option_of(ModelOptions, "ellipsoid")
    resolution: str | Sequence[float] | None = option_of(ModelOptions, "resolution")

    def __post_init__(self) -> None:
        object.__setattr__(self, "dtype", ModelOptions(dtype=self.dtype).dtype)
        super().__post_init__()

    def load_viewer(self) -> Viewer:
        fields = choose_fields(self.fields, _DEFAULT_FIELDS)
        for name in fields:
            if name not in KNOWN_POSITION_FIELDS:
                raise InputError(f"the field {name!r} needs an orbit and an instrument, not only positions")
        options = ModelOptions(fields=fields, dtype=self.dtype, ellipsoid=self.ellipsoid, resolution=self.resolution)
        return Viewer(
            checked_backend(self), options.pixel_model(), options.load_ellipsoid(), packaged_earth_orientation()
        )


def view_angles(
    latitude: Any,
    longitude: Any,
    time: Any,
    satellite: Sequence[Any],
    *,
    height: Any = 0.0,
    fields: str | Sequence[str] | None = None,
    dtype: DTypeLike = "float32",
    backend: str = "auto",
    **options: Any,
) -> dict[str, Array]:
    """The view and Sun angles of ground points whose positions are known.

    The arrays broadcast against each other as NumPy's do, so the time and the satellite may vary by line or by pixel.
    For a grid, give a column of latitudes and a row of longitudes: they are never expanded.

    Parameters
    ----------
    latitude, longitude
        Geodetic degrees.
    time
        UTC, as ISO strings, `datetime`s or `datetime64`s.
    satellite
        Its geodetic latitude and longitude in degrees, and its height above the ellipsoid in metres.
    height
        Metres from the ellipsoid up to the ground points.
    fields
        Names of the fields. By default: `sensor_zenith`, `sensor_azimuth`, `solar_zenith`, `solar_azimuth`,
        `sun_glint` and `slant_range`.
    dtype, backend
        As for `geolocate`.
    options
        `ellipsoid`, `resolution`, and the options of the back end such as `threads`.

    Returns
    -------
    The fields by name, each of the shape that the arrays broadcast to. A field is NaN where an input that it depends
    on is NaN, NaT, infinite or masked, and where it depends on a satellite that is under the horizon. The fields are
    arrays of the back end, unless an argument is of another library than NumPy: then they are in that, on its device.

    >>> angles = view_angles(48.0, 11.0, "2024-06-18T12:00:00Z", satellite=(0.0, 0.0, 35_786_000.0))
    >>> print(f"{angles['sensor_zenith']:.2f} {angles['solar_zenith']:.2f}")
    56.13 26.01
    """
    (settings,) = split_options(options | {"fields": fields, "dtype": dtype, "backend": backend}, AngleOptions)
    viewer = settings.load_viewer()
    named = checked_place(latitude, longitude, height) | checked_satellite(satellite)
    named["time"] = checked_times(time, viewer.earth.leap_seconds)
    shape = common_shape({name: given.shape for name, given in named.items()})
    grid = (1,) * (2 - len(shape)) + shape
    *place, above_latitude, above_longitude, above, times = (
        given.values.reshape((1,) * (len(grid) - len(given.shape)) + given.values.shape) for given in named.values()
    )
    out = {name: viewer.backend.empty(grid, viewer.model.dtype) for name in viewer.model.fields}
    seen_from = satellite_above(viewer.ellipsoid, above_latitude, above_longitude, above)
    viewer.warn_of(viewer.fill(tuple(place), times, seen_from, out))
    with viewer.backend.active():
        results = {name: values.reshape(shape) for name, values in out.items()}
    caller = Caller.of(latitude, longitude, height, *satellite)
    return results if caller.xp is np else caller.send(results)
