"""Small jobs that between them use every kind of kernel, with the options that make kernels largest."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import gpugeo
from gpugeo import toolkit
from gpugeo.analysis.find import find
from gpugeo.astro.iers import packaged_leap_seconds
from gpugeo.astro.time import to_tai
from gpugeo.grids.api import KNOWN_POSITION_FIELDS
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.spacecraft.attitude.quaternions import QuaternionAttitude, QuaternionSegment
from gpugeo.swath.fields import FIELDS
from tests.support import START, conical, write_attitude
from tests.swath.surfaces.terrain.support import write_grid

_PLACE = ("latitude", "longitude", "height")


def _swath(instrument, orbit=EXAMPLE_ORBIT, **options):
    return dict(next(iter(gpugeo.geolocate(instrument, orbit, START, 6, **options).values()))._arrays)


def everything(folder, **compute):
    """All fields in float64, with a long scan, an attitude table, steering, refraction and a height for each pixel."""
    instrument, seconds = conical(pixels=20, step=7.0, sample_time=0.06), np.arange(-1, 14, 0.25)
    instrument = replace(instrument, swaths={"S1": replace(instrument.swaths["S1"], beam_width=1.0)})
    attitude = write_attitude(folder / "attitude.csv", seconds, roll=np.sin(3 * seconds) * (seconds > 5))
    options = dict(
        yaw_steering=True, attitude_limit=0.5, refraction=True, height=np.linspace(0, 9e3, 120).reshape(6, 20)
    )
    return _swath(instrument, attitude=attitude, fields=list(FIELDS), dtype="float64", **options, **compute)


def terrain(folder, **compute):
    latitude, longitude = np.linspace(-90, 90, 361), np.linspace(-180, 179.5, 720)
    heights = 2000 + 1500 * np.sin(latitude * 2)[:, None] * np.cos(longitude * 3)
    dem = write_grid(folder / "dem.nc", latitude, longitude, heights)
    return _swath(conical(pixels=20, step=7.0), dem=dem, fields=_PLACE, resolution=(1e-3, 1e-9), **compute)


def angles(folder, **compute):
    latitude, longitude = np.linspace(-70, 70, 9)[:, None], np.linspace(-90, 90, 11)
    times = np.datetime64(START[:-1]) + np.arange(9)[:, None] * np.timedelta64(1, "h")
    satellite = (0.0, 0.0, 35_786e3)
    return gpugeo.view_angles(latitude, longitude, times, satellite, fields=KNOWN_POSITION_FIELDS, **compute)


def spin_scan(folder, **compute):
    """Lines across the disc, whose ends are in space."""
    swath = dict(lines=4, pixels=70, line_step=3.0, pixel_step=-0.3, sample_time=12e-6, cycle=5)
    instrument = dict(name="spinner", scan_period=0.6, nadir="geocentric", swaths={"S1": swath})
    swaths = gpugeo.geolocate(instrument, "geostationary:0", START, 4, fields=_PLACE[:2], **compute)
    return dict(swaths["S1"]._arrays)


def overpasses(folder, **compute):
    rows = find(
        conical(),
        EXAMPLE_ORBIT,
        [[80.0, east] for east in range(-180, 180, 60)],
        START,
        "2024-06-18T01:45:00Z",
        **compute,
    )
    assert len(rows)
    return {name: rows[name] for name in ("scan", "pixel")}


def look_point(folder, backend, device=None):
    """With an attitude of quaternions. The results are in the library of the arguments, which here is NumPy."""
    times = to_tai(START, packaged_leap_seconds()) + np.array([-10.0, 5.0, 20.0])
    quaternions = np.array([[np.cos(half), np.sin(half), 0.0, 0.0] for half in (0.0, 0.01, 0.03)])
    attitude = QuaternionAttitude([QuaternionSegment(times, quaternions, times[::2], True)], "LVLH", {})
    found = toolkit.look_point(EXAMPLE_ORBIT, START, [[0.0, 0.0, 1.0], [0.6, 0.0, 0.8]], attitude, backend=backend)
    assert np.isfinite(found["latitude"]).all()
    return found


JOBS = {job.__name__: job for job in (everything, terrain, spin_scan, angles, overpasses, look_point)}


def run_job(name, folder, **compute):
    """The arrays of a job by name."""
    return JOBS[name](Path(tempfile.mkdtemp(dir=folder)), **compute)
