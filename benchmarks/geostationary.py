"""View and Sun angles of GridSat-B1's global grid, beside pyorbital."""

from collections.abc import Iterator

import numpy as np
from pyorbital import astronomy, orbital

import gpugeo
from benchmarks.job import Row, rates
from benchmarks.timing import best_seconds

TIME = np.datetime64("2012-02-23T21:00:00")
SATELLITE = (0.2, -75.0, 35_786_000.0)
FIELDS = ("sensor_zenith", "sensor_azimuth", "solar_zenith", "solar_azimuth")


def grid(form: str) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes and longitudes 0.07 degrees apart: a column and a row, their mesh, or that mesh slightly sheared."""
    axes = -70.0 + 0.07 * np.arange(2000), -180.0 + 0.07 * np.arange(5143)
    latitude, longitude = np.meshgrid(*axes, indexing="ij", sparse=form == "axes")
    return (latitude + 1e-4 * longitude, longitude + 1e-4 * latitude) if form == "irregular" else (latitude, longitude)


def with_pyorbital(latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, ...]:
    north, east, height = (np.full((1, 1), value) for value in SATELLITE)
    sensor = orbital.get_observer_look(east, north, height / 1e3, TIME, longitude, latitude, np.zeros((1, 1)))
    return *sensor, *astronomy.get_alt_az(TIME, longitude, latitude)


def rates_on(form: str) -> tuple[float, float]:
    """Pixels a second for gpugeo and for pyorbital: the same arrays in, and four angles out in new arrays.

    pyorbital gets a band of rows, on which it is faster than on the whole.
    """
    place = grid(form)
    band = tuple(array[:100] for array in place)
    ours = best_seconds({"": lambda: gpugeo.view_angles(*place, TIME, SATELLITE, fields=FIELDS, backend="cpu")}, 6)
    peer = best_seconds({"": lambda: with_pyorbital(*band)}, 3)
    return np.broadcast(*place).size / ours[""], np.broadcast(*band).size / peer[""]


def measure() -> Iterator[Row]:
    yield rates(
        "`view_angles` on a global 0.07 degree grid against pyorbital: four angles, ours in float32 and its in float64",
        *rates_on("mesh"),
        "angles on a geostationary grid",
    )
    yield rates("The same when both are given only a column and a row", *rates_on("axes"))
    yield rates("The same on an irregular grid", *rates_on("irregular"))
