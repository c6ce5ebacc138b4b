"""The built-in instruments against producers' positions: a few that are kept here, and whole files where at hand."""

import tomllib
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import gpugeo
from tests.support import metres_apart

EXACT = dict(backend="numpy", dtype="float64", aberration=False)
SCANS = tomllib.loads((Path(__file__).parents[1] / "data" / "real_pixels.toml").read_text())["scan"]


def write_orbit(path, time, state):
    """Ten seconds either side of an Earth-fixed state, under central gravity."""
    spin = np.array([0, 0, 7.292115e-5])

    def rates(_, state):
        r, v = state[:3], state[3:]
        return [*v, *(-3.986004e14 * r / (r @ r) ** 1.5 - np.cross(spin, 2 * v + np.cross(spin, r)))]

    lines = ["# frame = ITRF", "time,x [m],y [m],z [m],vx [m/s],vy [m/s],vz [m/s]"]
    for seconds in (-10, -5, 5, 10):
        then = solve_ivp(rates, (0, seconds), state, rtol=1e-10).y[:, -1]
        lines.append(",".join(map(str, [np.datetime64(time) + np.timedelta64(seconds, "s"), *then])))
    path.write_text("\n".join(lines) + "\n")


def distances(scan, folder):
    write_orbit(folder / "state.csv", scan["state_time"], scan["state"])
    options = {key: scan[key] for key in ("platform", "attitude", "nadir", "mirror_side", "height") if key in scan}
    swath = gpugeo.geolocate(scan["instrument"], folder / "state.csv", scan["start"], 1, **options, **EXACT)
    rays, latitude, longitude = np.transpose(scan["pixels"])
    ours = {name: swath[scan["swath"]][name].ravel()[rays.astype(int)] for name in ("latitude", "longitude")}
    return metres_apart(ours, {"latitude": latitude, "longitude": longitude})


@pytest.mark.parametrize(
    "scan", SCANS, ids=lambda scan: "-".join(scan[key] for key in ("instrument", "platform", "swath"))
)
def test_a_few_real_pixels(scan, tmp_path):
    assert distances(scan, tmp_path).max() < scan["metres"]


def test_gms_against_jma(tmp_path):
    """Two pixels of GMS-5 on 17 February 1996 from JMA's Msial library, as satpy's tests quote them."""
    start, lines, pixels = np.datetime64("1996-02-17T23:30:00.000"), np.array([686, 2089]), [1680, 1793]
    places = np.array([[-32390963.1, 27003395.4, -228134.9], [-32390273.6, 27003859.5, -210800.1]])
    want = {"latitude": np.array([35.047056, -34.959853]), "longitude": np.array([139.990380, 144.996967])}
    for k, axis in enumerate([(95.1085, 89.48402, "ITRF"), (91.5641, 89.48402, "ITRF")]):
        write_orbit(tmp_path / "state.csv", start + lines[k] * 600, [*places[k], 0.8, 0.6, 20.6])
        times = np.where(np.arange(lines[k] + 1) == lines[k], start + lines[k] * 600, np.datetime64("NaT"))
        gms = gpugeo.read_instrument("gms-vissr")
        sparse = replace(gms, swaths={"S1": replace(gms.swaths["S1"], every=int(lines[k]))})
        options = dict(scan_times=times, spin_axis=axis, misalignment=(0.069569, -0.029242, -0.074962))
        swath = gpugeo.geolocate(sparse, tmp_path / "state.csv", **options, **EXACT)["S1"]
        ours = {name: swath[name][1, [pixels[k]]] for name in want}
        assert metres_apart(ours, {name: values[[k]] for name, values in want.items()}) < 700


def rms(swath, latitude, longitude):
    return np.sqrt(np.nanmean(metres_apart(swath, {"latitude": latitude[...], "longitude": longitude[...]}) ** 2))


def test_ssmis_against_nasa(shared):
    folder = shared / "sensors" / "ssmis"
    times = folder / "F16_088911_scan_times.txt"
    swaths = gpugeo.geolocate("ssmis", folder / "F16_088911_fitted.tle", scan_times=times, platform="F16", **EXACT)
    with h5py.File(folder / "F16_SSMIS_088911_V05A_part.h5") as file:
        assert all(rms(swaths[name], file[name]["Latitude"], file[name]["Longitude"]) < 12 for name in file)


def test_hirs_against_eumetsat(shared):
    folder = shared / "sensors" / "sounders"
    with h5py.File(folder / "metopa_hirs_positions.nc") as file:
        times = np.datetime64("2018-11-22") + (file["time"][...] * 1e6).astype("timedelta64[us]")
        swath = gpugeo.geolocate("hirs", folder / "metopa_fitted.tle", scan_times=times, **EXACT)["S1"]
        assert rms(swath, file["latitude"], file["longitude"]) < 85
