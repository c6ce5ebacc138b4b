"""A map of one field of a result, or of one channel of a granule."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from gpugeo.analysis.contents import position_fields
from gpugeo.analysis.maps import check_picture, draw_map, save_figure
from gpugeo.backends.host import to_host
from gpugeo.errors import GeolocationWarning, InputError, check_choice, within
from gpugeo.formats.hdf5.cf import attribute_text
from gpugeo.formats.hdf5.output import open_output, swath_groups
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.ellipsoid import WGS84, vertical_at
from gpugeo.granules.contents import open_fields, read_channel
from gpugeo.granules.products.reader import open_granule
from gpugeo.granules.products.variable import CfVariable
from gpugeo.grids.reader import open_grid
from gpugeo.grids.writer import POSITIONS, read_planes
from gpugeo.job.result import Swaths
from gpugeo.swath.fields import FIELDS
from gpugeo.text_file import FilePath

#: The fields of each swath by name, and the root attributes.
_Opened = tuple[Mapping[str, Any], Mapping[str, Any]]
#: Kilometres by which no correction moves a granule's pixels.
_FAR = 200.0


def plot(
    source: Swaths | FilePath,
    output: FilePath | None = None,
    *,
    field: str | None = None,
    swath: str | None = None,
    channel: str | None = None,
    positions: Swaths | FilePath | None = None,
    view: str | Sequence[float] = "auto",
    limits: str | Sequence[float] | None = None,
    overwrite: bool = False,
) -> Any:
    """Draw a field or a channel on a map with coastlines, and return the matplotlib figure.

    Parameters
    ----------
    source
        What `geolocate` returned, or the path of an output file, which is read a part at a time. With `channel`,
        the path of a granule.
    output
        A picture to save: PNG, PDF, SVG or JPEG, by its name.
    field
        By default `solar_zenith`, or else the first field that is not a position.
    swath
        By default the first.
    channel
        Which of the granule's brightness temperatures, as in `85h`.
    positions
        Where to draw them in place of the granule's own positions: what `regeolocate` returned or wrote for it.
    view
        `global`, `north` or `south`; `auto` frames the swath. Or a box: degrees west, east, south and north.
    limits
        The values at the two ends of the colour bar.
    overwrite
        Replace the picture if it exists.
    """
    if output is not None:
        check_picture(output, overwrite=overwrite)
    style = {"view": view, "limits": None if limits is None else _parse_limits(limits)}
    if channel is None:
        if positions is not None:
            raise InputError("positions are for the temperatures of a granule: give the channel too")
        with _opened(source) as (swaths, attributes):
            figure = _draw(swaths, attributes, swath, field, style)
    elif field is not None or isinstance(source, Swaths):
        raise InputError("a channel is drawn from a granule's file, and takes the place of a field")
    else:
        figure = _draw_channel(source, channel, swath, positions, style)
    if output is not None:
        save_figure(figure, output, overwrite=overwrite)
    return figure


@contextmanager
def _opened(source: Swaths | FilePath) -> Iterator[_Opened]:
    """While a file is open, errors name it."""
    if isinstance(source, Swaths):
        yield source, source.attrs
        return
    _refuse_granule(source)
    with open_output(source) as file:
        try:
            if POSITIONS in file.attrs:
                with open_grid(source) as grid:
                    yield {"angles": read_planes(grid, attribute_text(file.attrs, POSITIONS), FIELDS)}, file.attrs
            else:
                groups = swath_groups(file).items()
                yield (
                    {name: {key: CfVariable(group[key]) for key in group if key in FIELDS} for name, group in groups},
                    file.attrs,
                )
        except InputError as error:
            raise InputError(f"{source}: {str(error).removeprefix(f'{source}: ')}") from None


def _refuse_granule(path: FilePath) -> None:
    channels: list[str] = []
    with suppress(InputError), open_granule(path) as product:
        channels = list(product.channels())
    if channels:
        raise InputError(f"{path} is a granule: choose what to draw with --channel, from {', '.join(channels)}")


def _draw_channel(
    granule: FilePath, channel: str, wanted: str | None, positions: Swaths | FilePath | None, style: Any
) -> Any:
    swath, latitude, longitude, values = read_channel(granule, channel)
    if wanted not in (None, swath):
        raise InputError(f"{granule}: the channel {channel} is in the swath {swath}, not in {wanted}")
    title = Path(granule).name
    if positions is not None:
        latitude, longitude = _other_positions(positions, swath, latitude, longitude)
        title += (
            ", at new positions" if isinstance(positions, Swaths) else f", at the positions of {Path(positions).name}"
        )
    label = f"brightness temperature {channel} [K]" if str(channel)[:1].isdigit() else str(channel)
    return draw_map(latitude, longitude, values, label=label, title=title, **style)


def _other_positions(source: Swaths | FilePath, swath: str, latitude: Floats, longitude: Floats) -> list[Floats]:
    """The latitudes and longitudes that a result has for the same pixels."""
    in_memory = isinstance(source, Swaths)
    place = "positions" if in_memory else source
    with nullcontext(source) if isinstance(source, Swaths) else open_fields(source) as swaths, within(place):
        alone = len(swaths) == 1 and swath not in swaths
        name = next(iter(swaths)) if alone else swath
        check_choice("swath", name, swaths)
        north, east = (to_host(swaths[name][field][:], float) for field in position_fields(name, swaths[name]))
        if north.shape != latitude.shape:
            raise InputError(f"{name} has the shape {north.shape}, but the granule's {swath} has {latitude.shape}")
    some = np.s_[:: len(north) // 100 + 1]
    apart = (vertical_at(north[some], east[some]) - vertical_at(latitude[some], longitude[some])).norm()
    if np.isfinite(apart).any() and (km := np.nanmedian(apart) * WGS84.semimajor_axis / 1e3) > _FAR:
        message = f"{place}: the pixels are {km:,.0f} km from the granule's own: was this made from another granule?"
        warnings.warn(message, GeolocationWarning, stacklevel=4)
    return [north, east]


def _parse_limits(limits: str | Sequence[float]) -> tuple[float, float]:
    try:
        low, high = map(float, limits.split(",") if isinstance(limits, str) else limits)
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise InputError(f"limits must be a lower and a higher number, as in 0,90, not {limits!r}")
    return low, high


def _draw(
    swaths: Mapping[str, Any], attributes: Mapping[str, Any], swath: str | None, field: str | None, style: Any
) -> Any:
    swath = next(iter(swaths), "") if swath is None else swath
    check_choice("swath", swath, swaths)
    arrays = swaths[swath]
    held = [name for name in arrays if name in FIELDS]
    position = position_fields(swath, held)
    if field is None:
        field = min(held, key=lambda name: (name != "solar_zenith", name in position))
    if field in FIELDS and field not in held:
        raise InputError(f"{swath} was made without the field {field}; it has {', '.join(held)}")
    check_choice("field", field, held)
    described = FIELDS[field]
    if described.wraps and not style["limits"]:
        style = style | {"limits": described.wraps, "colours": "cyclic"}
    origin = attribute_text(attributes, "instrument") or attribute_text(attributes, "input_file")
    times = [attribute_text(attributes, f"time_coverage_{end}")[:19].replace("T", " ") for end in ("start", "end")]
    if POSITIONS in attributes and arrays[field].is_first_of_several:
        times = [f"first of the times from {times[0]}", times[1]]
    return draw_map(
        *(arrays[name] for name in (*position, field)),
        label=described.long_name + ("" if described.units == "1" else f" [{described.units.replace('_', ' ')}]"),
        title=f"{origin} {swath}, {' to '.join(dict.fromkeys(times))} UTC",
        **style,
    )
