"""The built-in values that no real pixel checks, against the tables that print them."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gpugeo

#: Roll, pitch, yaw in Sapiano and Berg, Estimation of Satellite Attitude for SSM/I and SSMIS Geolocation (CSU, 2012).
#: For SSM/I these are the ranges of its figure 6.
SSMI = {
    "F08": [(-0.08, -0.07), (0.20, 0.32), (-0.35, -0.35)],
    "F10": [(-0.15, -0.03), (0.13, 0.18), (0.02, 0.22)],
    "F11": [(0.06, 0.07), (-0.07, 0.00), (-0.13, -0.04)],
    "F13": [(-0.10, -0.05), (0.21, 0.32), (-0.10, -0.02)],
    "F14": [(-0.09, -0.02), (0.13, 0.25), (-0.77, -0.62)],
    "F15": [(0.08, 0.13), (0.28, 0.37), (0.25, 0.32)],
}
#: The attitude, and the feedhorns 19H, 37H and 91H, of its figures 10 to 12.
SSMIS = {
    "F16": [(0.12, -0.08, 0.23), (0.04, 0.05, 0.19), (0, 0.09, -0.08), (-0.04, -0.14, -0.11)],
    "F17": [(-0.07, -0.14, 0.08), (0.01, 0.13, 0.06), (-0.01, 0.10, 0.03), (0, -0.22, -0.09)],
    "F18": [(0.12, -0.01, -0.71), (0.07, -0.05, 0.30), (-0.01, 0.05, -0.39), (-0.06, 0, 0.09)],
    "F19": [(0, 0, 0)] * 4,
}


def rays(instrument, swath="S1", scan=0):
    """Unit rays along the body's axes: x forward, y right, z down."""
    return instrument.swaths[swath].beams(np.array([scan])).direction().stacked()[0]


def conical_rays(cone, azimuths):
    cone, azimuths = np.radians(cone), np.radians(azimuths)
    return np.c_[np.sin(cone) * np.cos(azimuths), np.sin(cone) * np.sin(azimuths), np.cos(cone) + 0 * azimuths]


@pytest.mark.parametrize("platform", SSMI)
def test_ssmi(platform):
    ssmi = gpugeo.read_instrument("ssmi").on(platform)
    np.testing.assert_allclose(ssmi.mounting.attitude, -np.mean(SSMI[platform], axis=1), atol=1e-9)
    for swath, step in (("S1", 1.6), ("S2", 0.8)):
        azimuths = np.arange(-51, 51, step) + 180 * (platform == "F08")
        np.testing.assert_allclose(
            rays(ssmi, swath), conical_rays(45 - 0.05 * (platform == "F13"), azimuths), atol=1e-9
        )


@pytest.mark.parametrize("platform", SSMIS)
def test_ssmis(platform):
    plain = gpugeo.read_instrument("ssmis")
    ssmis, (attitude, *horns) = plain.on(platform), SSMIS[platform]
    np.testing.assert_allclose(ssmis.mounting.attitude, np.negative(attitude), atol=0.005)
    for swath in plain.swaths:
        turn = Rotation.from_euler(
            "XYZ", dict(zip(("S1", "S2", "S4"), horns, strict=True)).get(swath, [0] * 3), degrees=True
        )
        np.testing.assert_allclose(rays(ssmis, swath), turn.inv().apply(rays(plain, swath)), atol=1e-9)
    np.testing.assert_allclose(rays(ssmis, "S6"), conical_rays(45, 1.2 - 4.8 * (np.arange(30) - 14.5)), atol=1e-9)


@pytest.mark.parametrize(
    ("name", "first", "last", "seconds", "period"),
    [
        ("amsu-a", -48.3333, 48.3333, 29 * 0.2025, 8),
        ("amsu-b", -48.95, 48.95, 89 * 0.019, 8 / 3),
        ("hirs", -49.5, 49.5, 5.5, 6.4),
        ("virs", 44.86, -44.87, 0.07592, 0.30467),
        ("avhrr", 55.37, -55.37, 2047 * 25e-6, 1 / 6),
        ("avhrr-gac", 55.37 * 1020 / 1023.5, -55.37 * 1020 / 1023.5, 2040 * 25e-6, 0.5),
    ],
)
def test_cross_track_scans_on_every_platform(name, first, last, seconds, period):
    """Degrees to the right. NOAA-16's AVHRR has a half scan of 55.25, as in pygac, and only Metop steers."""
    plain = gpugeo.read_instrument(name)
    for instrument in (plain, *map(plain.on, plain.platforms)):
        x, y, z = rays(instrument)[[0, -1]].T
        scale = 55.25 / 55.37 if "avhrr" in name and instrument.platform == "NOAA-16" else 1
        np.testing.assert_allclose(np.degrees(np.arctan2(y, z)), np.array([first, last]) * scale, atol=1e-4)
        assert np.abs(x).max() < 1e-12 and instrument.mounting.yaw_steering == ("Metop" in str(instrument.platform))
        assert (np.ptp(instrument.swaths["S1"].window), instrument.scan_period) == pytest.approx((seconds, period))


def test_mhs_scans_alike_on_the_metops():
    mhs = gpugeo.read_instrument("mhs")
    assert len({(mhs.on(f"Metop-{x}").swaths["S1"], mhs.on(f"Metop-{x}").mounting.yaw_steering) for x in "ABC"}) == 1


@pytest.mark.parametrize("platform", ["NOAA-20", "NOAA-21"])
def test_the_later_jpss_satellites_scan_evenly_about_nadir(platform):
    atms, viirs = (gpugeo.read_instrument(name).on(platform) for name in ("atms", "viirs"))
    left = np.radians(52.725 - 1.11 * np.arange(96))
    for swath in atms.swaths:
        np.testing.assert_allclose(rays(atms, swath), np.c_[0 * left, -np.sin(left), np.cos(left)], atol=1e-9)
    np.testing.assert_allclose(rays(viirs), rays(viirs)[::-1] * [-1, -1, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "lines", "line_step", "pixel_step"),
    [("goes-vissr", 1821, 192e-6, 83.78e-6), ("gms-vissr", 2756, 140e-6, 95.72e-6)],
)
def test_vissr_scans_east_and_south_at_100_rpm(name, lines, line_step, pixel_step):
    vissr = gpugeo.read_instrument(name)
    swath, (x, y, z) = vissr.swaths["S1"], rays(vissr)[0]
    steps = swath.scan.pixels - 1
    assert (np.arctan2(x, z), np.arcsin(y)) == pytest.approx(
        (-steps / 2 * pixel_step, (1 - lines) / 2 * line_step), rel=1e-4
    )
    assert (np.ptp(swath.window), vissr.scan_period) == pytest.approx(
        (steps * pixel_step / (2 * np.pi) * 0.6, 0.6), rel=1e-4
    )


def test_mviri_scans_for_25_minutes_of_every_half_hour_at_100_rpm():
    mviri = gpugeo.read_instrument("mviri")
    np.testing.assert_array_equal(rays(mviri, scan=round(30 * 60 / mviri.scan_period)), rays(mviri))
    assert np.isfinite(rays(mviri, scan=2499)).all() and np.isnan(rays(mviri, scan=2500)).all()
    assert (np.ptp(mviri.swaths["S1"].window), mviri.scan_period) == pytest.approx((18 / 360 * 0.6, 0.6), rel=1e-3)


def test_the_listed_rays_of_pr_step_evenly_between_those_that_real_pixels_check():
    """The steps are 0.71 degrees, and the times those of `rayTiming` in the 1B product."""
    pr = gpugeo.read_instrument("pr")
    x, y, z = rays(pr, "FS").T
    np.testing.assert_allclose(np.diff(np.degrees(np.arctan2(y, z))), -0.71, atol=0.008)
    assert np.abs(np.diff(x, 2)).max() < 2e-5
    times = pr.swaths["FS"].beams(np.array([0])).offset[0]
    np.testing.assert_allclose(times, 0.0091738 + 0.01152767 * np.arange(49), atol=3e-6)


@pytest.mark.parametrize(
    ("name", "platform", "across", "along"),
    [
        ("modis", None, 0, 0),
        ("modis", "Terra", 32, 9),
        ("modis", "Aqua", 64, 109),
        ("viirs", None, 4, -30),
        ("viirs", "J02", 0, 0),
    ],
)
def test_the_microradians_between_the_sides_of_a_mirror(name, platform, across, along):
    """As measured in the producers' positions."""
    instrument = gpugeo.read_instrument(name)
    sides = (instrument.on(platform) if platform else instrument).swaths["S1"].scan.sides
    np.testing.assert_allclose(np.radians(sides) * 2e6, [[across, along], [-across, -along]], atol=0.1)


@pytest.mark.parametrize(
    ("name", "antenna", "alignment"),
    [
        ("kupr", [-0.004, 0.1504, 0.0043], (3.809, 0.02734, 0.00627)),
        ("kapr", [0.0011, 0.0497, -0.0085], (3.99132, -0.008, -0.0033)),
    ],
)
def test_the_radars_have_the_angles_of_jaxas_headers(name, antenna, alignment):
    matrix = Rotation.from_euler("XYZ", antenna, degrees=True).as_matrix()
    for swath in gpugeo.read_instrument(name).swaths.values():
        np.testing.assert_allclose([swath.scan.axis, swath.scan.reference], matrix[[0, 2]], atol=1e-12)
        assert (swath.alignment.sequence, swath.alignment.angles) == ("213", alignment)
