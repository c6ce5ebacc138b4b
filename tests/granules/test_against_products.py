"""Real granules: the figures of docs/validation.md."""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest

import gpugeo
from gpugeo.analysis.compare import compare
from gpugeo.granules.products.reader import open_granule
from tests.granules.made import edit, filled
from tests.support import metres_apart

SUN_DATA = {
    "solarBetaAngle": "beta_angle",
    "phaseFromOrbitMidnight": "phase_from_midnight",
    "sunEarthSeparation": "sun_earth_separation",
    "earthAngularRadius": "earth_angular_radius",
    "phaseOfEclipseExit": "eclipse_exit_phase",
}


def find(shared, pattern):
    return next((shared / "granules").glob(f"{pattern}*"))


@pytest.mark.parametrize(
    ("pattern", "names", "largest", "rms"),
    [
        ("GPMCOR_KUR", "FS", 5, 5),
        ("2A*Ku", "NS", 5, 5),
        ("1B.TRMM.PR", "FS", 10, 10),
        ("1B.GPM.GMI", "S1 S2", 10, 10),
        ("1A.GPM.GMI", "S1 S2 S4 S5", 10, 10),
        ("1B.TRMM.TMI", "S1 S2 S3", 40, 40),
        ("1A.TRMM.TMI", "S1 S2 S3", 40, 40),
        ("CSU", "hires lores", 200, 60),
    ],
)
def test_positions_and_angles(shared, tmp_path, pattern, names, largest, rms):
    granule = find(shared, pattern)
    assert not gpugeo.regeolocate_to_file(granule, tmp_path / "out.h5", backend="numpy").flagged
    swaths = compare(tmp_path / "out.h5", granule)
    assert list(swaths) == names.split()
    for result in swaths.values():
        assert result["located"]["both"] == np.prod(result["shape"])
        assert result["distance_m"]["max"] < largest and result["distance_m"]["rms"] < rms
        assert result["fields"].pop("sensor_zenith")["max"] < 0.01
        assert all(each["max"] < 0.005 for each in result["fields"].values() if each["units"] == "degree")


@pytest.mark.parametrize("pattern", ["GPMCOR_KUR", "1B.TRMM.PR", "1B.GPM.GMI", "1B.TRMM.TMI"])
def test_per_scan_groups(shared, pattern):
    granule = find(shared, pattern)
    with h5py.File(granule) as file:
        for name, swath in gpugeo.regeolocate(granule, backend="numpy").items():
            group, navigation, sun = file[name], swath["navigation"], swath["sun"]
            pairs = [(sun[ours], f"sunData/{theirs}", 0.005) for theirs, ours in SUN_DATA.items()]
            pairs += [
                (sun["orbit_rate"], "sunData/orbitRate", 1e-7),
                (sun["time_since_eclipse_entry"], "sunData/timeSinceEclipseEntry", 0.005 / 0.065),
                (sun["sun_vector"], "sunData/sunVectorInBodyFrame", np.radians(0.005)),
                (navigation["greenwich_hour_angle"], "navigation/greenHourAng", 0.001),
                (navigation["latitude"], "navigation/scLat", 3e-5),
                (navigation["longitude"], "navigation/scLon", 3e-5),
                (navigation["altitude"], "navigation/scAlt", 0.5),
                (swath["orientation"], "scanStatus/SCorientation", 0),
                (swath["pointing_status"], "scanStatus/pointingStatus", 0),
            ]
            for axis in ("Roll", "Pitch", "Yaw"):
                pairs.append((navigation[f"geodetic_{axis.lower()}"], f"navigation/scAtt{axis}Geod", 1e-6))
                pairs.append((navigation[f"geocentric_{axis.lower()}"], f"navigation/scAtt{axis}Geoc", 1e-6))
                if "rayPointing" in group:  # these are given for each ray, up to 0.3 s before mid-scan
                    want = group[f"rayPointing/instrument{axis}"][:, -1]
                    np.testing.assert_allclose(navigation[f"instrument_{axis.lower()}"], want, atol=0.001)
            if "moonVectorInstFrame" in group:
                pairs.append((sun["moon_vector"], "moonVectorInstFrame", np.radians(0.02)))
            for got, path, tolerance in pairs:
                np.testing.assert_allclose(got, group[path], rtol=0, atol=tolerance, err_msg=path)


@pytest.mark.parametrize(("pattern", "full"), [("1C.GPM", "1B.GPM"), ("1C.TRMM", "1B.TRMM.TMI")])
def test_level_1c_is_level_1b_without_its_attitude(shared, pattern, full):
    with pytest.warns(gpugeo.GeolocationWarning, match="no attitude"):
        got = gpugeo.regeolocate(find(shared, pattern), backend="numpy")
    for name, want in gpugeo.regeolocate(find(shared, full), attitude=(0, 0, 0), backend="numpy").items():
        assert metres_apart(got[name], want).max() < 60  # the velocity in GMI's 1B has 0.5 m/s of noise
        assert np.all(got[name]["geo_warning"] == gpugeo.GeoWarning.ATTITUDE_ASSUMED)


def test_kupr_without_its_listed_rays_as_in_2a(shared, tmp_path):
    path = shutil.copyfile(find(shared, "GPMCOR_KUR"), tmp_path / "2a.h5")
    with h5py.File(path, "r+") as file:
        del file["FS/rayPointing"]
        want = {"latitude": file["FS/Latitude"][()], "longitude": file["FS/Longitude"][()]}
    assert metres_apart(gpugeo.regeolocate(path, backend="numpy")["FS"], want).max() < 5


@pytest.mark.parametrize("shift", [-0.03, 0.03])
def test_real_zenith_angles_correct_a_wrong_table_of_rays(shared, monkeypatch, shift):
    kupr = gpugeo.read_instrument("kupr")
    swath = kupr.swaths["FS"]
    even = replace(swath, scan=replace(swath.scan, phases=0.71 * np.arange(-24, 25) + shift))
    wrong = {"kupr": replace(kupr, swaths={"FS": even}), "kapr": gpugeo.read_instrument("kapr")}
    monkeypatch.setattr("gpugeo.granules.products.pps.dpr.read_instrument", wrong.get)
    with h5py.File(path := find(shared, "2A*Ku")) as file:
        want = {"latitude": file["NS/Latitude"][()], "longitude": file["NS/Longitude"][()]}
    assert metres_apart(gpugeo.regeolocate(path, backend="numpy")["NS"], want).max() < 5


@pytest.mark.parametrize("version", [b"V05A", b"V07A"])  # the built-in pitch of version 7 is 70 m off
def test_kupr_under_the_header_of_2a_dpr(shared, tmp_path, version):
    path = shutil.copyfile(find(shared, "2A*Ku"), tmp_path / "dpr.h5")
    with h5py.File(path, "r+") as file:
        file.attrs["FileHeader"] = np.bytes_(
            file.attrs["FileHeader"].replace(b"2AKu", b"2ADPR").replace(b"V05A", version)
        )
        record = file.attrs["NavigationRecord"].replace(b"3.798850", b"3.99132").replace(b"0.027340", b"-0.008")
        file.attrs["NavigationRecord"] = np.bytes_(record)
        want = {"latitude": file["NS/Latitude"][()], "longitude": file["NS/Longitude"][()]}
    assert metres_apart(gpugeo.regeolocate(path, backend="numpy")["NS"], want).max() < 5


def test_isolated_real_scans_keep_their_accuracy(shared, tmp_path):
    path = shutil.copyfile(find(shared, "2A*Ku"), tmp_path / "holes.h5")
    holes = np.r_[1, 4, 8, 13:100]
    with h5py.File(path, "r+") as file:
        want = {"latitude": file["NS/Latitude"][()], "longitude": file["NS/Longitude"][()]}
        for scan in holes:
            file["NS/navigation/scPos"][scan] = -9999.9
    apart = metres_apart(gpugeo.regeolocate(path, backend="numpy")["NS"], want)
    assert np.isnan(apart[holes]).all() and np.delete(apart, holes, axis=0).max() < 5


@pytest.mark.parametrize("scans", [np.s_[:40], np.s_[700:], np.s_[300:420]])
def test_short_parts_of_the_ssmi_orbit(shared, tmp_path, scans):
    path, keep = tmp_path / "part.nc", np.zeros(760, bool)
    keep[scans] = True
    with h5py.File(find(shared, "CSU")) as source, h5py.File(path, "w") as file:
        file.attrs["platform"] = source.attrs["platform"]
        for name, dataset in source.items():
            if (name.endswith("_hires") and name[0] != "n") or not dataset.shape:
                file[name] = dataset[()]
        want = {"latitude": source["lat_hires"][scans], "longitude": source["lon_hires"][scans]}
    got = gpugeo.regeolocate(edit(path, filled(~keep, "spacecraft")), backend="numpy")["hires"]
    apart = metres_apart({name: got[name][scans] for name in want}, want)
    assert apart.max() < 200 and np.sqrt(np.mean(apart**2)) < 60


def test_brightness_temperatures(shared):
    with open_granule(find(shared, "CSU")) as granule:
        swath, kelvin = granule.brightness("85h")
        assert swath == "hires" and kelvin[0, 0] == pytest.approx(253.84)
    with open_granule(find(shared, "1C.TRMM")) as granule:
        swath, kelvin = granule.brightness("37h")
        assert swath == "S2" and np.array_equal(kelvin, granule.file["S2/Tc"][:, :, 4])


def test_hdf4_is_refused_by_name(shared):
    with pytest.raises(gpugeo.InputError, match="HDF4"):
        gpugeo.regeolocate(find(shared, "2A*PR.2A23"))
