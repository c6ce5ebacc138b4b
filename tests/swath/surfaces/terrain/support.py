"""Height grids to test with, and a brute-force march that shares no geometry with gpugeo."""

import erfa
import h5py
import numpy as np
from scipy.interpolate import RegularGridInterpolator

import gpugeo
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.support import START

FIELDS = "latitude,longitude,height,slant_range,sensor_zenith,sensor_azimuth"


def run(instrument, start=START, scans=12, **options):
    """Swath S1 in float64. All tests share these fields, and so their kernels."""
    options = {"fields": FIELDS, "dtype": "float64", "backend": "cpu"} | options
    return gpugeo.geolocate(instrument, EXAMPLE_ORBIT, start, scans, **options)["S1"]


def cartesian(swath):
    """Earth-fixed metres by ERFA; NaN stays NaN."""
    longitude, latitude, height = np.radians(swath["longitude"]), np.radians(swath["latitude"]), swath["height"]
    with np.errstate(invalid="ignore"):
        return erfa.gd2gc(erfa.WGS84, longitude, latitude, height)


def write_grid(path, latitude, longitude, heights, name="z", transposed=False, options=None, **attributes):
    """A netCDF-4 file with one grid, given as (latitude, longitude)."""
    with h5py.File(path, "a") as file:
        for axis, values, units in (("y", latitude, "degrees_north"), ("x", longitude, "degrees_east")):
            if axis not in file:
                file[axis] = values
                file[axis].attrs["units"] = units
                file[axis].make_scale(axis)
        grid = file.create_dataset(name, data=np.transpose(heights) if transposed else heights, **options or {})
        for dimension, axis in zip(grid.dims, "xy" if transposed else "yx", strict=True):
            dimension.attach_scale(file[axis])
        grid.attrs.update(attributes)
    return path


def bilinear(latitude, longitude, heights):
    """SciPy's bilinear surface as a function of degrees, with NaN outside."""
    surface = RegularGridInterpolator((latitude, longitude), np.asarray(heights, float), bounds_error=False)
    return lambda north, east: surface((north, longitude[0] + (east - longitude[0]) % 360))


def brute_force(instrument, surface, top, bottom, steepest, **options):
    """Where each ray first comes under a surface whose slope is at most `steepest`, between two heights.

    Samples are 1 mm apart, except where the ray is too far above the ground for that slope to reach it. A fixed spacing
    of metres would step through the edges of ridges.
    """
    upper, lower = (cartesian(run(instrument, height=height, **options)) for height in (top, bottom))
    points, way = upper.reshape(-1, 3), (lower - upper).reshape(-1, 3)
    way /= np.linalg.norm(way, axis=-1, keepdims=True)
    going = np.arange(len(points))
    while len(going):
        longitude, latitude, height = erfa.gc2gd(erfa.WGS84, points[going])
        clearance = height - surface(np.degrees(latitude), np.degrees(longitude))
        assert not np.isnan(clearance).any()
        going, clearance = going[clearance > 0], clearance[clearance > 0]
        points[going] += way[going] * np.maximum(clearance / (1 + steepest), 1e-3)[:, None]
    return points.reshape(upper.shape)


def box_around(swath, step, margin=0.3):
    """Latitudes and longitudes that cover a swath away from the poles and the antimeridian."""
    return (
        np.arange(swath[name].min() - margin, swath[name].max() + margin, step) for name in ("latitude", "longitude")
    )
