"""Footprints against published sizes, and against rays round the edge of the beam."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest
from scipy.optimize import brentq
from scipy.special import erf

import gpugeo
from gpugeo.swath.fields.footprint import sweep_for
from tests.support import START, conical, cross_track

SIZES = ["footprint_along", "footprint_across", "footprint_along_effective", "footprint_across_effective"]
FIELDS = ["latitude", "longitude", *SIZES, "footprint_orientation"]


def with_beam(instrument, beam_width):
    return replace(instrument, swaths={"S1": replace(instrument.swaths["S1"], beam_width=beam_width)})


def circular_orbit(folder, kilometres, inclination):
    elements = dict(semimajor_axis=6378137.0 + kilometres * 1e3, eccentricity=0, inclination=inclination)
    elements |= dict(epoch=START, ascending_node=0, argument_of_perigee=0, mean_anomaly=0)
    (folder / "orbit.toml").write_text("".join(f"{key} = {value}\n" for key, value in elements.items()))
    return folder / "orbit.toml"


@pytest.mark.parametrize(
    ("instrument", "orbit", "swath", "fields", "published"),
    [
        ("gmi", (407, 65), "S1", SIZES[:2], (32.1, 19.4)),
        ("gmi", (407, 65), "S2", SIZES[:2], (6.3, 4.1)),
        ("ssmi", (833, 98.8), "S1", SIZES[2:], (69, 43)),
        ("ssmi", (833, 98.8), "S2", SIZES[2:], (15, 13)),
    ],
)
def test_published_sizes(tmp_path, instrument, orbit, swath, fields, published):
    """The sources are in docs/reference/terrain.md."""
    got = gpugeo.geolocate(instrument, circular_orbit(tmp_path, *orbit), START, 2, fields=FIELDS, platform="none")[
        swath
    ]
    for name, kilometres in zip(fields, published, strict=True):
        np.testing.assert_allclose(got[name] / 1e3, kilometres, rtol=0.1)


@pytest.mark.parametrize(("off_nadir", "beam_width"), [(48.3, 3.3), (36.0, 14.4), (55.0, 0.075), (5.0, 1.0)])
def test_the_ellipse_is_that_of_rays_round_the_beam(f17, backend, off_nadir, beam_width):
    axis = (0.6 * np.sin(np.radians(off_nadir)), 0.8 * np.sin(np.radians(off_nadir)), np.cos(np.radians(off_nadir)))
    instant = dict(pixels=360, axis=axis, start=0.0, step=1.0, sample_time=0.0)
    centre, edge = (
        gpugeo.geolocate(
            with_beam(conical(**instant, cone=cone), beam_width),
            f17, "2024-06-18T00:15:00Z", 1, fields=FIELDS, dtype="float64", backend=backend,
        )["S1"]
        for cone in (0.0, beam_width / 2)
    )  # fmt: skip
    bearing, _, metres = pyproj.Geod(ellps="WGS84").inv(
        *(swath[name][0] for swath in (centre, edge) for name in ("longitude", "latitude"))
    )
    turned = np.radians(bearing - centre["footprint_orientation"][0])
    assert np.ptp(metres * np.cos(turned)) == pytest.approx(centre["footprint_along"][0, 0], rel=2e-3)
    assert np.ptp(metres * np.sin(turned)) == pytest.approx(centre["footprint_across"][0, 0], rel=2e-3)
    assert 0 <= centre["footprint_orientation"][0, 0] < 180


@pytest.mark.parametrize("beam_width", [0.1, 0.5, 0.9, 3.0])
def test_the_sweep_widens_a_conical_footprint_across_and_a_cross_track_one_along(f17, beam_width):
    def widening(sweep):
        def response(angle):
            return np.diff(erf(2 * np.sqrt(np.log(2)) / beam_width * (angle + np.array([-sweep, sweep]) / 2)))[0]

        return 2 * brentq(lambda angle: response(angle) - response(0) / 2, 0, 10) / beam_width

    cases = (conical(), 1, widening(0.8 * np.sin(np.radians(45)))), (cross_track(pixels=40), widening(1.0), 1)
    for instrument, along, across in cases:
        got = gpugeo.geolocate(with_beam(instrument, beam_width), f17, START, 2, fields=FIELDS)["S1"]
        np.testing.assert_allclose(got["footprint_along_effective"] / got["footprint_along"], along, rtol=0.007)
        np.testing.assert_allclose(got["footprint_across_effective"] / got["footprint_across"], across, rtol=0.007)


def test_nadir_is_a_circle_and_a_beam_over_the_limb_has_no_size(f17):
    got = gpugeo.geolocate(with_beam(cross_track(pixels=62, start=0.0), 4.0), f17, START, 2, fields=FIELDS)["S1"]
    diameter = 2 * np.tan(np.radians(2)) * got["navigation/altitude"]
    np.testing.assert_allclose([got[name][:, 0] for name in SIZES[:2]], [diameter] * 2, rtol=1e-3)
    assert np.isfinite(got["latitude"]).all()
    assert np.isfinite(got["footprint_along"][:, :59]).all()
    assert np.isnan(got["footprint_along"][:, 61]).all()


def test_sizes_need_a_beam_width(f17):
    with pytest.raises(gpugeo.InputError, match="footprint_across needs a beam width: give swath S1"):
        gpugeo.geolocate(conical(), f17, START, 2, fields="footprint_across")


def test_a_beam_does_not_sweep_from_one_detectors_row_to_the_next():
    (swath,) = gpugeo.read_instrument("modis").swaths.values()
    sweep = sweep_for(["footprint_across_effective"], swath, np.arange(2))
    np.testing.assert_allclose(np.degrees(sweep.norm()), 110 / 1354, rtol=0.01)
