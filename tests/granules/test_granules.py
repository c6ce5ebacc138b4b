"""Granules that are made here, for the products, cuts and faults of which there is no real sample."""

import json
from dataclasses import replace

import h5py
import numpy as np
import pytest

import gpugeo
from gpugeo import GeoError, GeolocationWarning, GeoWarning, InputError
from gpugeo.instruments.instrument import Alignment
from gpugeo.instruments.varying import with_rays
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.granules.made import EXACT, edit, filled, low_orbit, ssmi_truth, write_csu, write_pps
from tests.support import START, conical, metres_apart

DAY = "2016-05-01T23:59:50"
KU_ALIGNMENT, KA_ALIGNMENT = ("213", (3.809, 0.02734, 0.00627)), ("213", (3.99132, -0.008, -0.0033))


def located(path, **options):
    return gpugeo.regeolocate(path, backend="numpy", dtype="float64", **options)


def flown(instrument, attitude=(0.02, -0.1, 0.06), start=DAY, scans=12):
    return gpugeo.geolocate(instrument, low_orbit(start), start, scans, attitude=attitude, **EXACT)


def radar(name, yaw, alignment=None, start=DAY):
    """A radar's swaths. At yaw 180 it steps the other way."""
    instrument = gpugeo.read_instrument(name)
    swaths = {
        key: replace(
            swath,
            scan=replace(swath.scan, phases=swath.scan.phases[:: -1 if yaw else 1], reverses=False),
            alignment=alignment or swath.alignment,
        )
        for key, swath in instrument.swaths.items()
    }
    return flown(replace(instrument, swaths=swaths), (0.01, 0.02, yaw), start)


@pytest.fixture(scope="module")
def gmi():
    return flown("gmi")


@pytest.fixture
def gmi_file(tmp_path, gmi):
    return write_pps(tmp_path / "granule.dat", gmi, "GMI")


@pytest.fixture(scope="module")
def ssmi(f17):
    return ssmi_truth(f17, START, 200)


@pytest.mark.parametrize(("name", "satellite", "yaw"), [("gmi", "GPM", 180), ("tmi", "TRMM", 0), ("pr", "TRMM", 180)])
def test_navigation_gives_the_positions_back(tmp_path, name, satellite, yaw):
    want = flown(name, (0.02, -0.1, yaw))
    got = located(write_pps(tmp_path / "g.h5", want, name.upper(), satellite=satellite))
    assert list(got) == list(want) and not got.flagged
    for key in want:
        assert metres_apart(got[key], want[key]).max() < 4
        np.testing.assert_allclose(got[key]["time_tai"], want[key]["time_tai"], rtol=0, atol=1e-4)


def test_stored_positions_are_never_read(gmi_file, backend):
    before = gpugeo.regeolocate(gmi_file, backend=backend)
    after = gpugeo.regeolocate(edit(gmi_file, filled(slice(None), "Latitude", "Longitude")), backend=backend)
    np.testing.assert_array_equal(before["S1"]["latitude"], after["S1"]["latitude"])
    assert np.isfinite(after["S1"]["latitude"]).all()


@pytest.mark.parametrize(("version", "swath", "pitch", "yaw"), [("V06A", "NS", 3.79885, 0), ("V07A", "FS", 3.809, 180)])
def test_2a_dpr_whose_header_has_the_alignment_of_ka(tmp_path, yaw, version, swath, pitch):
    want = {
        swath: radar("kupr", yaw, Alignment("213", (pitch, 0.02734, 0.00627)))["FS"],
        "HS": radar("kapr", yaw)["HS"],
    }
    path = write_pps(tmp_path / "g.h5", want, "DPR", algorithm="2ADPR", version=version, alignment=KA_ALIGNMENT)
    by_frequency = (f"{swath}/scanStatus/geo", f"{swath}/scanStatus/pointing") if version == "V07A" else ()
    edit(path, lambda name, values: np.c_[values, values + 4] if name.startswith(by_frequency) else values)
    with pytest.warns(GeolocationWarning, match="lists no rays"):
        got = located(path)
    for name in want:
        assert metres_apart(got[name], want[name]).max() < 2
        assert np.all(got[name]["orientation"] == yaw) and not got.flagged


def test_2a_ku_takes_its_own_header(tmp_path):
    alignment = ("213", (3.95, 0.1, 0.0))
    want = radar("kupr", 0, Alignment(*alignment))
    path = write_pps(tmp_path / "g.h5", want, "DPR", algorithm="2AKu", alignment=alignment)
    with pytest.warns(GeolocationWarning, match="lists no rays"):
        assert metres_apart(located(path)["FS"], want["FS"]).max() < 2


def test_the_built_in_radar_in_place_of_the_granules_is_not_mirrored_at_yaw_180(tmp_path):
    want = radar("kupr", 180)
    path = write_pps(tmp_path / "g.h5", want, "DPR", algorithm="2AKu")
    assert metres_apart(located(path, instrument="kupr")["FS"], want["FS"]).max() < 2


def test_a_clock_offset_moves_the_scans_and_their_attitude_along_the_orbit(gmi_file):
    want = gpugeo.geolocate("gmi", low_orbit(DAY), DAY, 12, attitude=(0.02, -0.1, 0.06), clock_offset=1.5, **EXACT)
    got = located(gmi_file, clock_offset=1.5)["S1"]
    assert metres_apart(got, want["S1"])[:-1].max() < 3
    assert np.flatnonzero(got["geo_error"]).tolist() == [11]


def test_rays_that_are_not_known_are_not_guessed(tmp_path):
    turning = write_pps(
        tmp_path / "turn.h5", flown("kupr", (0, 0, 75)), "DPR", algorithm="2AKu", alignment=KU_ALIGNMENT
    )
    swath = located(turning)["FS"]
    assert np.isnan(swath["latitude"]).all() and np.all(swath["geo_error"] == GeoError.BAD_RAY)
    assert "zenith" not in located(turning).attrs["instrument_model"]
    late = write_pps(tmp_path / "late.h5", radar("kapr", 0, start="2019-01-01T00:00:00"), "DPR", algorithm="2AKa")
    with pytest.warns(GeolocationWarning) as caught:
        swaths = located(late)
    assert any("21 May 2018" in str(each.message) for each in caught)
    assert np.isnan(swaths["HS"]["latitude"]).all() and np.isfinite(swaths["MS"]["latitude"]).all()


def test_1b_ka_takes_its_listed_rays(tmp_path):
    instrument, listed = gpugeo.read_instrument("kapr"), {}
    for name, pixels, first in (("MS", 25, 0.18171), ("HS", 24, 0.51821)):
        y = np.linspace(0.2, -0.3, pixels) + np.arange(12)[:, None] * 1e-3
        listed[name] = np.float32([np.full_like(y, -0.07), y, y * 0 + first + 0.01346 * np.arange(pixels)])
        x, y, times = listed[name].astype(float)
        instrument = with_rays(instrument, name, np.stack([x, y, np.sqrt(1 - x * x - y * y)], axis=-1), times)
    want = flown(instrument)
    path = write_pps(tmp_path / "g.h5", want, "DPR", algorithm="1BKa", alignment=KA_ALIGNMENT)
    with h5py.File(path, "r+") as file:
        for name, arrays in listed.items():
            arrays[:, 5] = -9999.9
            for key, values in zip(("rayDirectionX", "rayDirectionY", "rayTiming"), arrays, strict=True):
                file[f"{name}/rayPointing/{key}"] = values
    got = located(edit(path, lambda name, values: values[:, 3:13] if values.shape[1:] > (3,) else values))
    for name, swath in got.items():
        apart = metres_apart(swath, {key: want[name][key][:, 3:13] for key in ("latitude", "longitude")})
        assert np.isnan(apart[5]).all() and np.delete(apart, 5, axis=0).max() < 2
        assert swath["geo_error"].tolist() == [0] * 5 + [GeoError.BAD_RAY] + [0] * 6


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        (("ScanTime", "navigation"), GeoError.BAD_SCAN_TIME),
        (("scPos",), GeoError.NO_EPHEMERIS_AT_MID_SCAN),
        (("scAttPitchGeod",), GeoError.NO_ATTITUDE_AT_MID_SCAN),
    ],
)
def test_scans_of_fill_stay_fill_and_spare_their_neighbours(gmi_file, gmi, words, flag):
    holes = [0, 2, 5, 6, 7, 10]
    got = located(edit(gmi_file, filled(holes, *words)))["S1"]
    apart = metres_apart(got, gmi["S1"])
    assert np.isnan(apart[holes]).all() and np.all(got["geo_error"][holes] & flag)
    assert np.delete(apart, holes, axis=0).max() < 3
    assert not np.delete(got["geo_error"] | got["geo_warning"], holes).any()


def test_a_swath_of_fill_beside_a_good_one(gmi_file, gmi):
    got = located(edit(gmi_file, filled(slice(None), "S1/navigation/sc")))
    assert np.isnan(got["S1"]["latitude"]).all() and got["S1"]["geo_error"].all()
    assert metres_apart(got["S2"], gmi["S2"]).max() < 3


def test_a_wrong_state_does_not_spread(gmi_file, gmi):
    with h5py.File(gmi_file, "r+") as file:
        file["S1/navigation/scPos"][4, 0] += 5000
    assert np.delete(metres_apart(located(gmi_file)["S1"], gmi["S1"]), 4, axis=0).max() < 3


def test_scans_out_of_order_and_twice(gmi_file, gmi):
    order = [3, 2, 2, 0, 1, 11, 7]
    got = located(edit(gmi_file, lambda name, values: values[order]))["S2"]
    assert metres_apart(got, {key: gmi["S2"][key][order] for key in ("latitude", "longitude")}).max() < 3


def test_the_producers_flags_are_carried(gmi_file):
    with h5py.File(gmi_file, "r+") as file:
        status = file["S1/scanStatus"]
        status["acsModeMidScan"][1:3], status["pointingStatus"][3], status["geoWarning"][4:6] = (
            (5, -99),
            1,
            (256, -9999),
        )
    got = located(gmi_file)["S1"]
    assert got["orientation"][:4].tolist() == [0, -8000, -9999, 0]
    assert got["pointing_status"][:5].tolist() == [0, -8000, -9999, 1, 0]
    assert got["geo_warning"][3:6].tolist() == [0, GeoWarning.GRANULE_FALLBACK_TO_GES, 0]


def test_level_1c_at_yaw_180(tmp_path):
    want = flown("gmi", (0, 0, 180), f"{DAY}.0007", scans=40)
    with pytest.warns(GeolocationWarning, match="no attitude"):
        got = located(write_pps(tmp_path / "g.h5", want, "GMI", level_1c=True))
    assert metres_apart(got["S2"], want["S2"]).max() < 30
    assert np.abs(got["S2"]["time_tai"] - want["S2"]["time_tai"]).max() < 0.00051  # ScanTime is cut to milliseconds


@pytest.mark.parametrize(("first", "option"), [(0, None), (57, 57), (211, "S1=211, S2=211")])
def test_cuts(gmi_file, gmi, first, option):
    edit(gmi_file, lambda name, values: values[:, first : first + 10] if "itude" in name else values)
    got = located(gmi_file, first_pixel=option)["S1"]
    assert (
        metres_apart(got, {key: gmi["S1"][key][:, first : first + 10] for key in ("latitude", "longitude")}).max() < 3
    )
    np.testing.assert_allclose(got["navigation/position"], gmi["S1"]["navigation/position"], rtol=0, atol=1)


@pytest.mark.parametrize(("option", "words"), [(5, "whole scan has 221"), (-1, "whole number"), ("S9=1", "swath")])
def test_impossible_cuts(gmi_file, option, words):
    with pytest.raises(InputError, match=words):
        located(gmi_file, first_pixel=option)


def test_replacing_the_granules_own_inputs(gmi_file, gmi, tmp_path):
    other = low_orbit(DAY, node=41.0)
    want = gpugeo.geolocate("gmi", other, DAY, 12, attitude=(1, 2, 3), **EXACT)
    edit(gmi_file, lambda name, values: None if "/sc" in name else values)
    assert metres_apart(located(gmi_file, orbit=other, attitude=(1, 2, 3))["S1"], want["S1"]).max() < 0.01

    (tmp_path / "wide.toml").write_text(gpugeo.read_instrument("gmi").definition.replace("131.538", "131.0"))
    want = gpugeo.geolocate(tmp_path / "wide.toml", other, DAY, 12, attitude=(1, 2, 3), **EXACT)
    got = located(gmi_file, orbit=other, attitude=(1, 2, 3), instrument=tmp_path / "wide.toml")
    assert metres_apart(got["S1"], want["S1"]).max() < 0.01
    with pytest.raises(InputError, match="221 pixels, but 104"):
        located(gmi_file, orbit=other, instrument="tmi")


def test_aberration_is_off_unless_asked_for(gmi_file):
    assert 5 < metres_apart(located(gmi_file)["S1"], located(gmi_file, aberration=True)["S1"]).max() < 40


def test_a_fallback_orbit_fills_holes_and_is_flagged(gmi_file, gmi):
    got = located(edit(gmi_file, filled([4, 5], "scPos")), fallback_orbit=low_orbit(DAY))["S1"]
    assert metres_apart(got, gmi["S1"]).max() < 3
    assert np.flatnonzero(got["geo_warning"] == GeoWarning.FALLBACK_EPHEMERIS).tolist() == [4, 5]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda name, values: None if "scVel" in name else values, "S1/navigation/scVel is missing"),
        (filled(slice(None), "scPos"), "only fill in S1/navigation/scPos"),
        (filled(slice(None), "Geod"), "only fill in S1/navigation/scAttRollGeod"),
        (filled(slice(None), "ScanTime", "timeMid"), "scan times are all fill"),
        (lambda name, values: values[:-1] if "scPos" in name else values, "scPos has the shape"),
        (lambda name, values: values.astype("S9") if "scPos" in name else values, "does not hold numbers"),
        (lambda name, values: values + 1e6 if name.endswith("timeMidScan") else values, "disagree"),
        (lambda name, values: None if "itude" in name else values, "has no swath"),
    ],
)
def test_what_is_missing_is_named(cli, gmi_file, tmp_path, change, words):
    done = cli("regeolocate", edit(gmi_file, change), "-o", tmp_path / "out.h5", "--backend", "numpy")
    assert done.status == 1 and words in done.err and gmi_file.name in done.err
    assert not (tmp_path / "out.h5").exists()


def test_files_that_are_no_usable_granule(cli, gmi, gmi_file, tmp_path):
    (tmp_path / "old.h5").write_bytes(b"\x0e\x03\x13\x01" + bytes(100))
    (tmp_path / "short.h5").write_bytes(gmi_file.read_bytes()[:5000])
    (tmp_path / "torn.h5").write_bytes(gmi_file.read_bytes().replace(b"SNOD", b"XXXX"))
    h5py.File(tmp_path / "empty.h5", "w").close()
    write_pps(tmp_path / "amsr.h5", gmi, "SAPHIR")
    cases = {"old": "HDF4", "short": "cannot be read", "empty": "neither", "amsr": "no scan model", "no": "No such"}
    for name, words in (cases | {"torn": "is damaged"}).items():
        done = cli("regeolocate", tmp_path / f"{name}.h5", "-o", tmp_path / "out.h5", "--backend", "numpy")
        assert done.status == 1 and words in done.err
    assert "is the input itself" in cli("regeolocate", gmi_file, "-o", gmi_file, "--overwrite").err


def test_a_whole_csu_orbit_with_gaps_and_a_wrong_point(tmp_path, f17):
    want = ssmi_truth(f17, START, 3230)
    path = write_csu(tmp_path / "g.nc", {"hires": want["hires"]})
    holes = np.r_[0:3, 100, 500:540, 1500:2100]
    with h5py.File(edit(path, filled(holes, "spacecraft")), "r+") as file:
        file["spacecraft_lon_hires"][2500] += 3
    apart = metres_apart(located(path, fields="latitude,longitude")["hires"], want["hires"])
    assert np.isnan(apart[np.r_[holes, 2500]]).all()
    assert np.delete(apart, np.r_[holes, 2500], axis=0).max() < 40


def test_csu_cut_in_proportion(tmp_path, ssmi):
    parts = {"hires": np.s_[:, 40:60], "lores": np.s_[:, 20:30]}
    path = edit(write_csu(tmp_path / "g.nc", ssmi), lambda name, v: v[parts[name[-5:]]] if np.ndim(v) == 2 else v)
    for name, swath in located(path, first_pixel=40).items():
        assert metres_apart(swath, {key: ssmi[name][key][parts[name]] for key in ("latitude", "longitude")}).max() < 40
    with pytest.raises(InputError, match="first pixel of each"):
        located(path, first_pixel=41)


def test_csu_with_the_users_orbit_and_instrument(tmp_path, ssmi):
    path = write_csu(tmp_path / "g.nc", ssmi)
    with pytest.warns(GeolocationWarning, match="a granule of F13, but the orbit is that of F17"):
        got = located(path, orbit=EXAMPLE_ORBIT, instrument="ssmi", platform="F13", nadir="patt-gregg")
    assert all(metres_apart(got[name], ssmi[name]).max() < 0.1 for name in ("hires", "lores"))


def test_csu_f08_looks_aft(tmp_path, f17):
    want = ssmi_truth(f17, START, 100, "F08")
    with pytest.warns(GeolocationWarning, match="aft"):
        got = located(write_csu(tmp_path / "g.nc", want, "F8"))
    assert metres_apart(got["lores"], want["lores"]).max() < 60
    assert metres_apart(located(tmp_path / "g.nc", instrument="ssmi")["lores"], want["lores"]).max() < 2500


def test_csu_too_short_for_an_orbit(tmp_path, f17):
    with pytest.raises(InputError, match=r"spacecraft_lat_hires.* give no orbit"):
        located(write_csu(tmp_path / "g.nc", ssmi_truth(f17, START, 3)))
    with pytest.warns(GeolocationWarning, match="rounded sub-satellite points"):
        located(write_csu(tmp_path / "g.nc", ssmi_truth(f17, START, 10)))


def test_compare(cli, gmi_file, gmi, tmp_path):
    out = tmp_path / "out.h5"
    assert cli("regeolocate", gmi_file, "-o", out, "--backend", "numpy", "--attitude", "0,0.1,0").status == 0
    with h5py.File(out) as file:
        want = np.delete(metres_apart(file["S2"], gmi["S2"]), 3, axis=0)
    edit(gmi_file, filled(3, "Latitude"))
    result = json.loads(cli("compare", out, gmi_file, "--json").out)["swaths"]["S2"]
    assert result["located"] == {"both": 11 * 221, "only_first": 221, "only_second": 0}
    measures = dict(mean=want.mean(), max=want.max(), median=np.median(want), p95=np.percentile(want, 95))
    assert result["distance_m"] == pytest.approx(measures | {"rms": np.sqrt(np.mean(want**2))}, rel=0.01)

    done = cli("compare", gmi_file, out, "--swath", "S2", "--plot", tmp_path / "map.png")
    assert "distance (m)" in done.out and "S1" not in done.out
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_compare_wraps_azimuths_and_refuses_other_shapes(cli, tmp_path, f17):
    for name, scans in (("a", 3), ("b", 3), ("c", 4)):
        gpugeo.geolocate_to_file(conical(), f17, tmp_path / name, start=START, scans=scans, backend="numpy")
    for name, value in (("a", 0.25), ("b", 359.75)):
        with h5py.File(tmp_path / name, "r+") as file:
            file["S1/solar_azimuth"][...] = value
    result = json.loads(cli("compare", tmp_path / "a", tmp_path / "b", "--json").out)["swaths"]["S1"]
    assert result["fields"]["solar_azimuth"]["mean"] == 0.5 and set(result["distance_m"].values()) == {0}
    done = cli("compare", tmp_path / "a", tmp_path / "c")
    assert done.status == 1 and "3 x 180" in done.err and "4 x 180" in done.err
