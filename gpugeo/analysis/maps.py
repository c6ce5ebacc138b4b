"""Figures: a map of any values over a swath, with coastlines and a colour bar."""

import functools
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugeo.analysis.canvas import Canvas, Polar, choose_canvas
from gpugeo.analysis.raster import blocks_of, paint
from gpugeo.errors import InputError, import_extra
from gpugeo.formats.atomic import atomic_path, check_destination
from gpugeo.geometry.arrays import Array
from gpugeo.geometry.trig import wrapped
from gpugeo.text_file import FilePath

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_DPI = 150
_SEA, _LAND, _INK = "#ffffff", "#ece8df", "#22262b"
#: Round a circle. matplotlib's own cyclic scales either pass through the land's colour or are garish.
_CYCLE = ("#6b3a78", "#3f6fb5", "#4db3b3", "#a8d47c", "#eec84f", "#e2803f", "#b5405a", "#6b3a78")


def new_figure(width: float, height: float) -> Any:
    """A matplotlib figure of so many inches, which needs no display and which notebooks show."""
    figure = import_extra("matplotlib.figure", "plot").Figure(figsize=(width, height), dpi=_DPI, layout="constrained")
    figure._repr_png_ = functools.partial(_png, figure)
    return figure


def _png(figure: Any) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format="png")
    return buffer.getvalue()


def check_picture(path: FilePath, *, overwrite: bool) -> None:
    """Refuse a picture that could not be drawn or saved, before any work is spent on it."""
    import_extra("matplotlib", "plot")
    if Path(path).suffix[1:].lower() not in _FORMATS:
        raise InputError(f"{path}: the name of a picture must end in one of .{', .'.join(_FORMATS)}")
    check_destination(path, overwrite=overwrite)


def save_figure(figure: Any, path: FilePath, *, overwrite: bool) -> None:
    """Write a figure in the format that the path's ending names."""
    check_picture(path, overwrite=overwrite)
    with atomic_path(path, overwrite=overwrite) as partial:
        figure.savefig(partial, format=Path(path).suffix[1:].lower(), dpi=_DPI)


def plain(text: str) -> dict[str, Any]:
    """The keywords with which matplotlib shows a text as it is, and not as mathematics."""
    return {"text": "".join(c if c.isprintable() else " " for c in text)[:160], "parse_math": False, "usetex": False}


def draw_map(
    latitude: Array,
    longitude: Array,
    values: Array,
    *,
    label: str,
    title: str = "",
    view: str | Sequence[float] = "auto",
    limits: tuple[float, float] | None = None,
    colours: str = "viridis",
) -> Any:
    """A matplotlib figure of values over (scan, pixel). Later scans cover earlier ones, and NaN is left blank.

    Parameters
    ----------
    latitude, longitude, values
        Arrays, or anything with a `shape` that gives arrays for slices of scans, like an HDF5 dataset.
    label, title
        Plain text for the colour bar and for the map.
    view
        One of `canvas.VIEWS`, or the degrees west, east, south and north.
    limits
        The ends of the colour bar; by default the least and the greatest value drawn.
    colours
        The name of a matplotlib colour map, or `cyclic` for one whose ends meet.
    """
    canvas = choose_canvas(view, blocks_of(latitude, longitude))
    rows, columns = canvas.shape
    beside = columns < 1.5 * rows
    figure = new_figure(max(columns / _DPI + (2.0 if beside else 0.8), 7.0), rows / _DPI + (0.8 if beside else 1.45))
    image = paint(canvas, latitude, longitude, values)
    if np.isnan(image).all():
        raise InputError("there is nothing to draw: no pixel with a position and a value lies on this map")
    axes = figure.subplots()
    drawn = draw_image(axes, canvas, image, limits, colours, _land_fraction(canvas))
    axes.title.set(**plain(title), fontsize=11)
    bar = figure.colorbar(drawn, location="right" if beside else "bottom", shrink=0.6, aspect=35, pad=0.03)
    bar.formatter.set_useOffset(False)
    (bar.ax.yaxis if beside else bar.ax.xaxis).label.set(**plain(label))
    if limits and limits[1] - limits[0] in (180.0, 360.0):
        bar.set_ticks(np.linspace(*limits, 7))
    return figure


def draw_image(
    axes: Any,
    canvas: Canvas,
    image: NDArray[np.float64],
    limits: tuple[float, float] | None,
    colours: str,
    land: NDArray[np.float64],
) -> Any:
    """Draw a canvas's cells between the land, a share of each cell, and its coastlines. Returns the image."""
    from matplotlib.colors import LinearSegmentedColormap, ListedColormap
    from matplotlib.patheffects import withStroke

    (left, right, bottom, top), (rows, columns) = canvas.extent, canvas.shape
    placing = {"origin": "lower", "extent": canvas.extent}
    shown = placing | {"interpolation": "nearest", "aspect": (right - left) / (top - bottom) * rows / columns}
    low, high = limits or (None, None)
    axes.imshow(land.round(), cmap=ListedColormap([_SEA, _LAND]), vmin=0, vmax=1, **shown)
    scale = LinearSegmentedColormap.from_list(colours, _CYCLE) if colours == "cyclic" else colours
    drawn = axes.imshow(_thickened(image), cmap=scale, vmin=low, vmax=high, **shown)
    if np.nanmin(land) < 0.5 < np.nanmax(land):
        coast = axes.contour(land, [0.5], colors=_INK, linewidths=0.45, **placing)
        coast.set_path_effects([withStroke(linewidth=1.2, foreground=_SEA, alpha=0.45)])
    if isinstance(canvas, Polar):
        _polar_graticule(axes, canvas)
    else:
        _graticule(axes, canvas)
    return drawn


def _thickened(image: NDArray[np.float64]) -> NDArray[np.float64]:
    """Widen a picture that is only lines or dots, such as the track of an instrument that does not scan."""
    seen = np.isfinite(image)
    if 2 * np.count_nonzero(seen[:-1, :-1] & seen[1:, :-1] & seen[:-1, 1:] & seen[1:, 1:]) > np.count_nonzero(seen):
        return image
    for _ in range(6 if np.count_nonzero(seen) < 200 else 2):
        padded = np.pad(image, 1, constant_values=np.nan)
        for neighbour in (padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]):
            image = np.where(np.isnan(image), neighbour, image)
    return image


def _land_fraction(canvas: Canvas) -> NDArray[np.float64]:
    """How much of each cell is land, smooth enough for its contour to be a coastline; NaN off the map."""
    from PIL import Image

    with Image.open(Path(__file__).with_name("data") / "land.png") as picture:
        factor = max(f for f in (1, 2, 3, 4, 6) if f == 1 or f * 180 / picture.height <= canvas.cell)
        grid = np.asarray(picture.convert("L").reduce(factor))
    (latitude, longitude), (rows, columns) = canvas.centres(), grid.shape
    row, down = np.divmod(np.clip((90.0 - np.nan_to_num(latitude)) * rows / 180 - 0.5, 0, rows - 1.001), 1)
    column, across = np.divmod((longitude + 180.0) * columns / 360 - 0.5, 1)
    row, west, east = row.astype(int), column.astype(int) % columns, (column.astype(int) + 1) % columns
    upper, lower = (grid[each, west] * (1 - across) + grid[each, east] * across for each in (row, row + 1))
    return (upper * (1 - down) + lower * down) / 255 + latitude * 0.0


def _degrees_text(degrees: float, sides: str) -> str:
    """A latitude (`sides` is "NS") or a longitude ("EW").

    >>> _degrees_text(190.0, "EW")
    '170°W'
    """
    degrees = round(wrapped(degrees), 6)
    return f"{abs(degrees):g}\N{DEGREE SIGN}{sides[int(degrees < 0)] if degrees % 180 else ''}"


def _ticks(low: float, high: float, most: int) -> NDArray[np.float64]:
    """At most so many round degrees."""
    step = next((s for s in (0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30) if (high - low) / s < most), 60)
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step


def _graticule(axes: Any, canvas: Canvas) -> None:
    for axis, ends, sides in ((axes.xaxis, canvas.extent[:2], "EW"), (axes.yaxis, canvas.extent[2:], "NS")):
        ticks = _ticks(*ends, most=7)
        axis.set_ticks(ticks, [_degrees_text(tick, sides) for tick in ticks], fontsize=9)
    axes.grid(color=_INK, linewidth=0.4, alpha=0.25)


def _polar_graticule(axes: Any, canvas: Polar) -> None:
    def at(radius: Any, longitude: Any) -> Any:
        return canvas.project(canvas.sign * (90.0 - np.asarray(radius)), np.asarray(longitude))

    faint, circle = {"color": _INK, "linewidth": 0.4, "alpha": 0.3}, np.linspace(-180.0, 180.0, 361)
    axes.plot(*at(canvas.reach, circle), color=_INK, linewidth=0.8)
    for radius in _ticks(canvas.reach / 50, canvas.reach * 0.97, most=5):
        axes.plot(*at(radius, circle), **faint)
        text, backing = _degrees_text(canvas.sign * (90 - radius), "NS"), {"fc": _SEA, "lw": 0, "alpha": 0.7, "pad": 1}
        axes.text(*at(radius, 165.0), text, fontsize=7, ha="center", va="center", bbox=backing)
    for meridian in range(-180, 180, 30):
        axes.plot(*at([0.0, canvas.reach], meridian), **faint)
        axes.text(*at(canvas.reach * 1.07, meridian), _degrees_text(meridian, "EW"), size=9, ha="center", va="center")
    axes.set(xlim=(-1.12 * canvas.reach, 1.12 * canvas.reach), ylim=(-1.12 * canvas.reach, 1.12 * canvas.reach))
    axes.set_axis_off()
