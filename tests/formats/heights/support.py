"""Rasters to test with, and a sensor that looks at any place."""

import erfa
import numpy as np
import rasterio
from rasterio.transform import Affine

import gpugeo
from tests.support import START, cross_track
from tests.swath.surfaces.terrain.support import FIELDS


def write_raster(path, heights, west, north, step, driver="GTiff", crs="EPSG:4326", **more):
    """`west` and `north` are those of the first node. `step` is one number, or those across and down."""
    across, down = np.broadcast_to(step, 2)
    transform = Affine(across, 0, west - across / 2, 0, -down, north + down / 2)
    layout = dict(height=len(heights), width=heights.shape[1], count=1, dtype=heights.dtype, transform=transform)
    with rasterio.open(path, "w", driver=driver, crs=crs, **layout, **more) as file:
        file.write(heights, 1)
    return path


def look_at(folder, latitude, longitude, width, scans=12, pixels=64, **options):
    """Swath S1 of about `width` degrees square around a place, seen at 35 degrees from the zenith."""
    north, east = np.radians([latitude, longitude])
    target, sensor = (erfa.gd2gc(erfa.WGS84, east, north - back, up) for back, up in ((0, 0), (0.07, 7e5)))
    eastward = np.array([-np.sin(east), np.cos(east), 0])
    period, times = width * 1.1e5 * np.cos(north) / 7000 / scans, np.arange(-40, 41, 20)
    stamps = np.datetime64(START[:-1]) + times.astype("m8[s]") + np.timedelta64(round(period * scans * 500), "ms")
    states = (" ".join(map(str, [*(sensor / 1000 + eastward * 7 * time), *(eastward * 7)])) for time in times)
    header = "CCSDS_OEM_VERS = 2.0\nMETA_START\nCENTER_NAME = EARTH\nREF_FRAME = ITRF\nTIME_SYSTEM = UTC\nMETA_STOP\n"
    (folder / "flight.oem").write_text(header + "".join(map("{} {}\n".format, stamps, states)))
    aside = np.degrees(erfa.sepp(sensor - target, erfa.s2c(east, north - 0.07)))
    sweep = np.degrees(width * 1.1e5 * 0.8 / np.linalg.norm(target - sensor))
    instrument = cross_track(
        pixels=pixels, start=aside - sweep / 2, step=sweep / pixels, scan_period=period, sample_time=0.0
    )
    options = {"fields": FIELDS, "dtype": "float64", "backend": "cpu"} | options
    return gpugeo.geolocate(instrument, folder / "flight.oem", START, scans, **options)["S1"]
