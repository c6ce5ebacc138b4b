"""Several detectors, aggregation zones, mirror sides and start phases, against rays that are written out."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gpugeo
from gpugeo import GeoError, InputError
from gpugeo.geometry.vector import IDENTITY
from gpugeo.instruments.scan import CutScan
from gpugeo.instruments.varying import with_mirror_side, with_rays, with_spin
from tests.support import ROOT, START, conical, metres_apart

SWATH = dict(pixels=5, detectors=3, detector_step=0.4, axis=(1, 0, 0), reference=(0, 0, 1), cone=89.0, start=-40.0)
SWATH |= dict(step=10.0, sample_time=0.02, time_offset=0.1, zones=[[1, 2], [2, 3], [2, 1]])
SWATH |= dict(sides=[[0.3, 0.1], [-0.1, 0.5]], alignment=dict(sequence="321", angles=np.array([1.0, 2.0, 3.0])))
SAMPLES = np.array([0.5, 3, 6, 8, 9])


def imager(**changes):
    return gpugeo.read_instrument({"scan_period": 1.899, "swaths": {"S1": SWATH | changes}})


def run(instrument, orbit, backend="numpy", **options):
    return gpugeo.geolocate(instrument, orbit, START, 3, backend=backend, dtype="float64", **options)["S1"]


def written_out(orbit, sides, starts=(-40, -40, -40)):
    rays = []
    for start, (across, along) in zip(starts, sides, strict=True):
        for tilt in np.radians(1 + along + np.array([-0.4, 0, 0.4])):
            for phase in np.radians(start + across + 10 * SAMPLES):
                rays.append([np.sin(tilt), -np.cos(tilt) * np.sin(phase), np.cos(tilt) * np.cos(phase)])
    rays = Rotation.from_euler("ZYX", [1, 2, 3], degrees=True).apply(rays).reshape(3, 15, 3)
    swath = run(with_rays(conical(), "S1", rays, np.tile(0.1 + 0.02 * SAMPLES, 3)), orbit)
    return {name: swath[name].reshape(9, 5) for name in ("latitude", "longitude")}


@pytest.mark.parametrize(
    ("side", "sides"),
    [(None, [(0.1, 0.3)] * 3), (0, [(0.3, 0.1), (-0.1, 0.5), (0.3, 0.1)]), (1, [(-0.1, 0.5), (0.3, 0.1), (-0.1, 0.5)])],
)
def test_detectors_zones_and_sides(f17, backend, side, sides):
    swath = run(imager(), f17, backend, mirror_side=side)
    assert metres_apart(swath, written_out(f17, sides)).max() < 0.01 and swath["time"].shape == (3,)
    assert imager().swaths["S1"].scan.window == pytest.approx((0.11, 0.28))


def test_start_phases_from_a_table_a_list_and_an_array(f17, tmp_path):
    starts = [-40.0, -41.0, -38.5]
    want = written_out(f17, [(0.1, 0.3)] * 3, starts)
    (tmp_path / "starts.csv").write_text(
        "scan,start_phase [rad]\n" + "".join(f"0,{each}\n" for each in np.radians(starts))
    )
    assert metres_apart(run(imager(), f17, start_phases=tmp_path / "starts.csv"), want).max() < 0.01
    assert metres_apart(run(imager(starts=starts), f17), want).max() < 0.01
    assert metres_apart(run(with_spin(imager(), "S1", start_angle=starts), f17), want).max() < 0.01


def test_a_stored_file_keeps_its_meaning(f17):
    want = written_out(f17, [(-0.1, 0.5), (0.3, 0.1), (-0.1, 0.5)], [-40.0, -41.0, -38.5])
    assert metres_apart(run(ROOT / "tests/data/released/instrument-imager.toml", f17), want).max() < 0.01


def test_start_phases_move_all_swaths_on_the_orbits_platform(f17, tmp_path):
    (tmp_path / "starts.csv").write_text("start_phase\n72.4\nnan\n70.0\n")
    plain, moved = (
        gpugeo.geolocate("ssmis", f17, START, 3, backend="numpy", dtype="float64", start_phases=table)["S4"]
        for table in (None, tmp_path / "starts.csv")
    )
    assert metres_apart(plain, moved)[0].max() < 0.01 and moved["geo_error"].tolist() == [0, GeoError.BAD_RAY, 0]
    ahead = {name: plain[name][2, 3:] for name in ("latitude", "longitude")}
    assert metres_apart(ahead, {name: moved[name][2, :-3] for name in ahead}).max() < 100  # three samples later
    with pytest.raises(InputError, match="for 3 scans"):
        gpugeo.geolocate("ssmis", f17, START, 4, backend="numpy", start_phases=tmp_path / "starts.csv")


@pytest.mark.parametrize("side", [None, 1])
def test_a_cut_keeps_some_columns_of_every_detector(side):
    scan, scans = imager(first_side=side).swaths["S1"].scan, np.arange(15)
    cut = CutScan(whole=scan, first=1, pixels=6)
    whole, part = (each.beams(scans, IDENTITY).direction().stacked() for each in (scan, cut))
    assert cut.detectors == 3
    np.testing.assert_array_equal(part.reshape(-1, 3, 2, 3), whole.reshape(-1, 3, 5, 3)[:, :, 1:3])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (dict(detectors=0), "detectors must be at least 1"),
        (dict(detectors=10**12, detector_step=1e-12), "pixels must be from 1 to"),
        (dict(detector_step=None), "detector_step must be"),
        (dict(zones=[[4, 1]]), "the zones hold 4 pixels, but a row has 5"),
        (dict(zones=[[5, 0]]), "at least one pixel, of 1 to"),
        (dict(zones=[5, 1]), "zones must be a list of pairs"),
        (dict(first_side=2), "has 2 sides"),
        (dict(starts=[1e9]), "starts must be from -720"),
        (dict(detector=2), "unknown key 'detector'"),
        (dict(cone=object()), "cone must be a finite number"),
    ],
)
def test_faults_are_named(changes, words):
    with pytest.raises(InputError, match=f"the instrument: swaths: S1: .*{words}"):
        imager(**changes)


def test_a_mirror_side_needs_a_mirror():
    with pytest.raises(InputError, match="gmi has no mirror"):
        with_mirror_side(gpugeo.read_instrument("gmi"), 0)
