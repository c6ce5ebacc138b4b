"""A map of one field of a result."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from gpugeo.analysis.contents import position_fields
from gpugeo.analysis.maps import check_picture, draw_map, save_figure
from gpugeo.errors import InputError, check_choice
from gpugeo.formats.hdf5.cf import attribute_text
from gpugeo.formats.hdf5.output import open_output, swath_groups
from gpugeo.grids.reader import open_grid
from gpugeo.grids.writer import POSITIONS, read_planes
from gpugeo.job.result import Swaths
from gpugeo.swath.fields import FIELDS
from gpugeo.text_file import FilePath

#: The fields of each swath by name, and the root attributes.
_Opened = tuple[Mapping[str, Any], Mapping[str, Any]]


def plot(
    source: Swaths | FilePath,
    output: FilePath | None = None,
    *,
    field: str | None = None,
    swath: str | None = None,
    view: str = "auto",
    limits: str | Sequence[float] | None = None,
    overwrite: bool = False,
) -> Any:
    """Draw one field on a map with coastlines, and return the matplotlib figure. Later scans cover earlier ones.

    Parameters
    ----------
    source
        What `geolocate` returned, or the path of an output file, which is read a part at a time.
    output
        A picture to save: PNG, PDF, SVG or JPEG, by its name.
    field
        By default `solar_zenith`, or else the first field that is not a position.
    swath
        By default the first.
    view
        `global`, `north` or `south`; `auto` frames the swath.
    limits
        The values at the two ends of the colour bar.
    overwrite
        Replace the picture if it exists.
    """
    if output is not None:
        check_picture(output, overwrite=overwrite)
    style = {"view": view, "limits": None if limits is None else _parse_limits(limits)}
    with _opened(source) as (swaths, attributes):
        figure = _draw(swaths, attributes, swath, field, style)
    if output is not None:
        save_figure(figure, output, overwrite=overwrite)
    return figure


@contextmanager
def _opened(source: Swaths | FilePath) -> Iterator[_Opened]:
    """While a file is open, errors name it."""
    if isinstance(source, Swaths):
        yield source, source.attrs
        return
    with open_output(source) as file:
        try:
            if POSITIONS in file.attrs:
                with open_grid(source) as grid:
                    yield {"angles": read_planes(grid, attribute_text(file.attrs, POSITIONS), FIELDS)}, file.attrs
            else:
                yield swath_groups(file), file.attrs
        except InputError as error:
            raise InputError(f"{source}: {str(error).removeprefix(f'{source}: ')}") from None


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
