"""The radars' products of which there is no real sample, against an independent producer."""

import json
import shutil
from contextlib import nullcontext

import h5py
import numpy as np
import pytest

import gpugeo
from gpugeo import GeolocationWarning
from tests.granules.dpr_producer import HS, KU, KU_V6, MS, locate, steps, write_dpr
from tests.granules.made import EXACT, edit, filled, low_orbit, write_pps
from tests.support import metres_apart

DAY = "2016-05-01T23:59:50"
PRODUCTS = {
    "1B-Ka": ("1BKa", "07A", {"MS": MS, "HS": HS}),
    "2A-Ku 6": ("2AKu", "V06A", {"NS": KU_V6}),
    "2A-Ku 7": ("2AKu", "V07A", {"FS": KU}),
    "2A-DPR 6": ("2ADPR", "V06A", {"NS": KU_V6, "MS": MS, "HS": HS}),
    "2A-DPR 7": ("2ADPR", "V07A", {"FS": KU, "HS": HS}),
}


def located(path, **options):
    return gpugeo.regeolocate(path, backend="numpy", dtype="float64", fields="latitude,longitude", **options)


def _zenith(change):
    return lambda name, values: change(values) if "Zenith" in name else values


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A 2A-Ku that has the built-in rays."""
    swaths = gpugeo.geolocate("kupr", low_orbit(DAY), DAY, 12, attitude=(0.01, 0.02, -0.03), **EXACT)
    path = write_pps(tmp_path_factory.mktemp("dpr") / "made.h5", swaths, "DPR", alignment=("213", KU.alignment))
    with h5py.File(path, "r+") as file:
        file["FS/PRE/localZenithAngle"] = np.float32(swaths["FS"]["sensor_zenith"])
        for axis in ("Roll", "Pitch"):
            file[f"FS/navigation/scAtt{axis}Geoc"] = np.float32(swaths["FS"][f"navigation/geocentric_{axis.lower()}"])
    return path


@pytest.fixture(params=["made", "real"])
def source(request):
    if request.param == "made":
        return request.getfixturevalue("made")
    return next((request.getfixturevalue("shared") / "granules").glob("2A*Ku*"))


@pytest.fixture
def ku(tmp_path, made):
    """A 2A-Ku, and its truth."""
    return tmp_path / "g.h5", write_dpr(tmp_path / "g.h5", made, *PRODUCTS["2A-Ku 7"], yaw=0)["FS"]


def test_the_producer_gives_a_real_product(shared):
    with h5py.File(next((shared / "granules").glob("GPMCOR_KUR*"))) as file:
        group = file["FS"]
        got = locate(group["navigation"], KU._replace(angles=np.r_[group["rayPointing/scanAngle"][0], np.zeros(39)]))
        got = {name: values[:, :10] for name, values in got.items()}
        assert metres_apart(got, {"latitude": group["Latitude"], "longitude": group["Longitude"]}).max() < 5
        np.testing.assert_allclose(got["zenith"], group["VertLocate/scLocalZenith"], rtol=0, atol=0.0004)


@pytest.mark.parametrize("yaw", [0, 180])
@pytest.mark.parametrize("product", PRODUCTS)
def test_whole_scans(tmp_path, source, product, yaw):
    want = write_dpr(tmp_path / "g.h5", source, *PRODUCTS[product], yaw)
    got = located(tmp_path / "g.h5")
    assert sorted(got) == sorted(want) and not got.flagged
    for name in want:
        assert metres_apart(got[name], want[name]).max() < 5
        assert np.all(got[name]["orientation"] == yaw)


@pytest.mark.parametrize(("seed", "shift"), list(enumerate([-0.04, -0.02, -0.008, 0.0, 0.03])))
def test_only_the_nadir_ray_may_have_to_follow_its_neighbours(tmp_path, made, seed, shift):
    beams = {"NS": KU_V6._replace(angles=steps(49, shift, seed)), "MS": MS._replace(angles=steps(25, 2 * shift, seed))}
    want = write_dpr(tmp_path / "g.h5", made, "2ADPR", "V06A", beams, yaw=180)
    for name, swath in located(tmp_path / "g.h5").items():
        apart = metres_apart(swath, want[name]).max(axis=0)
        assert np.delete(apart, len(apart) // 2).max() < 5 and apart.max() < 70


@pytest.mark.parametrize("product", PRODUCTS)
def test_the_first_ten_rays(tmp_path, made, product):
    want = write_dpr(tmp_path / "g.h5", made, *PRODUCTS[product], yaw=0, pixels=np.s_[:10])
    with pytest.warns(GeolocationWarning, match="alignment of .S is not stated") if "DPR" in product else nullcontext():
        got = located(tmp_path / "g.h5")
    assert all(metres_apart(got[name], want[name]).max() < 5 for name in want)


def test_the_nadir_ray_of_2a_dpr_tells_which_alignment_ku_has(tmp_path, made):
    want = write_dpr(tmp_path / "g.h5", made, "2ADPR", "V07A", {"FS": KU_V6, "HS": HS}, yaw=0)
    assert metres_apart(located(tmp_path / "g.h5")["FS"], want["FS"]).max() < 5


@pytest.mark.parametrize("product", ["2A-Ku 7", "2A-DPR 7"])
@pytest.mark.parametrize("pitch", [-0.04, 0.03])
def test_an_edited_pitch_is_followed_with_a_warning(tmp_path, made, product, pitch):
    before = write_dpr(tmp_path / "g.h5", made, *PRODUCTS[product], yaw=0)["FS"]
    edit(tmp_path / "g.h5", lambda name, values: values + pitch if name == "FS/navigation/scAttPitchGeod" else values)
    with h5py.File(tmp_path / "g.h5") as file, pytest.warns(GeolocationWarning, match="FS may be 0.[123]. km off"):
        got, want = located(tmp_path / "g.h5")["FS"], locate(file["FS/navigation"], KU)
    assert metres_apart(got, want).max() < 60 and metres_apart(got, before).min() > 130


@pytest.mark.parametrize("axis", ["Roll", "Pitch"])
def test_the_geocentric_attitude_shows_an_edit_that_the_rays_could_have_undone(tmp_path, source, axis):
    path = shutil.copyfile(source, tmp_path / "g.h5")
    ((name, before),) = located(path).items()
    edit(path, lambda name, values: values + 0.01 if name.endswith(f"{axis}Geod") else values)
    with pytest.warns(GeolocationWarning, match="edit of its geodetic attitude"):
        moved = metres_apart(located(path)[name], before)
    assert moved.min() > 65 and moved.max() < 85


def test_a_few_scans_with_other_rays_are_noticed(ku):
    path = edit(ku[0], _zenith(lambda values: values + 0.03 * (np.arange(12) == 11)[:, None]))
    with pytest.warns(GeolocationWarning, match="FS may be 0.20 km off in places"):
        assert metres_apart(located(path)["FS"], ku[1])[:11].max() < 5


def test_both_directions_of_flight_in_one_granule(tmp_path, made):
    want = write_dpr(tmp_path / "g.h5", made, *PRODUCTS["2A-Ku 7"], yaw=np.repeat([0, 180], 6))
    got = located(edit(tmp_path / "g.h5", filled([5, 6], "Geod")))
    assert np.delete(metres_apart(got["FS"], want["FS"]), [5, 6], axis=0).max() < 5
    with pytest.warns(GeolocationWarning, match="5 scans get the built-in ones"):
        got = located(edit(tmp_path / "g.h5", filled(np.s_[:6], "Zenith")))
    assert metres_apart(got["FS"], want["FS"])[7:].max() < 5


def test_the_rays_that_are_found_do_not_undo_the_users_attitude(ku):
    path, _ = ku
    with h5py.File(path, "r+") as file:
        navigation = {name: values[()] for name, values in file["FS/navigation"].items()}
    navigation["scAttRollGeod"] += 0.02
    got = located(path, attitude=(0.03, 0.02, -0.03))
    assert metres_apart(got["FS"], locate(navigation, KU)).max() < 5
    assert "zenith angles" in json.loads(got.attrs["instrument_model"])["swaths"]["FS"]["description"]


def test_a_given_instrument_is_not_corrected(ku):
    path, want = ku
    assert 150 < metres_apart(located(path, instrument="kupr")["FS"], want).max() < 350


def test_scans_and_rays_without_a_zenith_angle_take_those_of_the_rest(ku):
    path, want = ku
    got = located(edit(edit(path, filled(np.s_[:9], "Zenith")), filled(np.s_[:, 5], "Zenith")))
    apart = metres_apart(got["FS"], want)
    assert np.delete(apart, 5, axis=1).max() < 5 and apart.max() < 80


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (_zenith(lambda values: None), "no zenith angles"),
        (filled(slice(None), "Zenith"), "no zenith angles"),
        (_zenith(lambda values: values[:, :, None, None]), "no zenith angles"),
        (_zenith(lambda values: np.where(np.arange(49) == 24, values, np.nan)), "too few"),
        (_zenith(lambda values: values + 0.01 * (np.arange(12) % 2)[:, None]), "put them up to"),
        (_zenith(lambda values: values + 0.2 * (np.arange(49) == 3)), "put them up to"),
        (_zenith(lambda values: values * 0), "put them up to"),
        (lambda name, values: values + 0.1 if "RollGeod" in name else values, "attitude had been edited"),
    ],
)
def test_zenith_angles_that_do_not_fit_leave_the_built_in_rays(ku, change, words):
    path = edit(ku[0], change)
    with pytest.warns(GeolocationWarning, match=f"FS lists no rays.*{words}"):
        got = located(path)
    assert metres_apart(got["FS"], located(path, instrument="kupr")["FS"]).max() < 0.01
    assert words in got.attrs["instrument_model"]


def test_zenith_angles_of_rays_that_miss_the_earth_are_passed_over(ku):
    with pytest.warns(GeolocationWarning, match="all rays miss"), pytest.warns(GeolocationWarning, match="too few"):
        got = located(edit(ku[0], lambda name, values: values + 120 if "RollGeod" in name else values))["FS"]
    assert np.isnan(got["latitude"]).all() and np.all(got["geo_error"] == gpugeo.GeoError.RAY_MISSES_EARTH)


def test_the_users_orbit_needs_no_navigation(ku):
    path = edit(ku[0], lambda name, values: None if "scPos" in name else values)
    with pytest.warns(GeolocationWarning, match="FS lists no rays.*scPos is missing"):
        assert metres_apart(located(path, orbit=low_orbit(DAY))["FS"], ku[1]).max() < 350


def test_a_cut_that_was_not_declared_is_noticed(tmp_path, made):
    want = write_dpr(tmp_path / "g.h5", made, *PRODUCTS["2A-Ku 7"], yaw=180, pixels=np.s_[20:30])
    with pytest.warns(GeolocationWarning, match="up to 1[01].[.].. km off.*--first-pixel"):
        located(tmp_path / "g.h5")
    assert metres_apart(located(tmp_path / "g.h5", first_pixel=20)["FS"], want["FS"]).max() < 5
