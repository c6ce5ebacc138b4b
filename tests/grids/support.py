"""A small spin-scan imager, and files laid out as GridSat-B1 and other CF products are."""

import netCDF4
import numpy as np

from gpugeo.instruments.instrument import Instrument, SwathModel
from gpugeo.instruments.spin_scan import SpinScan
from tests.support import degrees_apart

NOON = "2005-06-18T12:00:00Z"
HEIGHT = 35_785_863.0
#: Latitude, longitude and radius in km of five satellites.
SATELLITES = np.float32([[1.5, 140, 42164], [0, 225, 42170], [-0.3, -75, 42160], [3, 63, 42164], [0.1, 0, 42150]])


def spinner(size=101, **changes):
    """An imager of 18 degrees square in `size` lines and pixels, east to west."""
    steps = dict(line_step=18 / size, pixel_step=-18 / size, sample_time=0.03 / size)
    scan = SpinScan(**dict(lines=size, pixels=size, **steps) | changes)
    return Instrument("spinner", 1500 / size, {"S1": SwathModel(scan)}, "geocentric")


def apart(fields, body, zenith, azimuth):
    """Degrees between the direction of the `sensor` or the Sun (`solar`) in some fields and another."""
    return degrees_apart(90.0 - fields[f"{body}_zenith"], fields[f"{body}_azimuth"], 90.0 - zenith, azimuth)


def write_netcdf(path, kind="NETCDF4", **variables):
    """Each variable is its dimensions in one string, its stored values, and its attributes."""
    with netCDF4.Dataset(path, "w", format=kind) as file:
        for name, (dimensions, values, attributes) in variables.items():
            values, attributes = np.asarray(values), dict(attributes)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, None if dimension == "time" else size)
            fill = attributes.pop("_FillValue", None)
            variable = file.createVariable(
                name, values.dtype, dimensions.split(), fill_value=fill, zlib=values.ndim > 1
            )
            variable.set_auto_maskandscale(False)
            variable.setncatts(attributes)
            variable[tuple(map(slice, values.shape))] = values
    return path


def gridsat(step=5.0, hours=(369453,)):
    """The variables of a GridSat-B1 file, after NCEI's CDL of version 2, without the satellite index."""
    listed = np.stack([SATELLITES + np.float32([0.25 * k, k, 0]) for k in range(len(hours))])
    return dict(
        lat=("lat", np.arange(-70, 70, step, dtype="f4"), {"units": "degrees_north", "standard_name": "latitude"}),
        lon=("lon", np.arange(-180, 180, step, dtype="f4"), {"units": "degrees_east", "standard_name": "longitude"}),
        time=("time", np.int32(hours), {"units": "hours since 1970-01-01 00:00:00", "calendar": "standard"}),
        satlat=("time Ngeo", listed[..., 0], {"units": "degrees_north", "valid_range": np.float32([-20, 20])}),
        satlon=("time Ngeo", listed[..., 1], {"units": "degrees_east", "valid_range": np.float32([-180, 360])}),
        satrad=("time Ngeo", listed[..., 2], {"units": "km", "valid_range": np.float32([38000, 44000])}),
    )
