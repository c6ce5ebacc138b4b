"""Where a span is cut, and that the pieces make up the whole."""

import datetime

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load
from skyfield.framelib import itrs

import gpugeo
from gpugeo.astro.iers import packaged_earth_orientation
from gpugeo.astro.time import to_datetime64, to_tai
from gpugeo.batch.campaign import read_campaign
from gpugeo.batch.inventory import Survey
from gpugeo.batch.nodes import ascending_nodes
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.batch.support import arrays_of, assert_same_bits, element_set, joined, write_campaign

EARTH = packaged_earth_orientation()
MOLNIYA = """1 08195U 75081A   06176.33215444  .00000099  00000-0  11873-3 0   813
2 08195  64.1586 279.0717 6877146 264.7651  20.2257  2.00491383225656
"""


def tai(text):
    return to_tai(text, EARTH.leap_seconds)


def planned(campaign):
    return [verdict.task.granule for verdict in Survey(read_campaign(campaign)).verdicts]


@pytest.mark.parametrize(("lines", "start"), [(EXAMPLE_ORBIT.read_text(), "2024-06-17"), (MOLNIYA, "2006-06-24")])
def test_nodes_against_skyfield(tmp_path, lines, start):
    (tmp_path / "orbit.tle").write_text(lines)
    nodes = ascending_nodes(gpugeo.read_orbit(tmp_path / "orbit.tle"), EARTH, tai(start), tai(start) + 2 * 86400)
    scale, satellite = load.timescale(), EarthSatellite(*lines.splitlines())

    def height(times):
        return satellite.at(scale.tai(2000, 1, 1, 0, 0, times)).frame_xyz(itrs).m[2]

    assert (height(nodes - 0.01) < 0).all()
    assert (height(nodes + 0.01) > 0).all()
    sampled = height(np.arange(nodes[0] - 60, nodes[-1] + 360, 300))
    assert np.count_nonzero((sampled[:-1] < 0) & (sampled[1:] > 0)) == len(nodes) > 3


@pytest.mark.parametrize(("granule", "count"), [("orbit", 4), ("day", 2), (7199.5, 3)])
def test_granules_join_into_one_run(cli, tmp_path, granule, count):
    span = {"start": "2024-06-17T21:30:00.25Z", "end": "2024-06-18T03:00:00Z"}
    assert cli("reprocess", write_campaign(tmp_path, granule=granule, instrument="pair.toml", **span)).status == 0
    gpugeo.geolocate_to_file(tmp_path / "pair.toml", EXAMPLE_ORBIT, tmp_path / "whole.h5", backend="cpu", **span)
    assert len(list((tmp_path / "out").glob("*.h5"))) == count
    assert_same_bits(joined(tmp_path / "out"), arrays_of(tmp_path / "whole.h5"))


def test_listed_scans_are_cut_too_and_stray_times_stay_where_they_are(cli, tmp_path):
    times = [f"2024-06-18T00:{minute:02}:00Z" for minute in range(0, 60, 5)]
    times[2], times[6] = "2024-06-19T00:00:00Z", "2024-06-17T00:00:00Z"
    (tmp_path / "times.txt").write_text("\n".join(times))
    options = {"scan_times": "times.txt", "clock_offset": -0.5}
    assert cli("reprocess", write_campaign(tmp_path, granule=1200, start=None, end=None, **options)).status == 0
    assert [len(arrays_of(path)["B/scan"]) for path in sorted((tmp_path / "out").glob("*.h5"))] == [4, 4, 4]
    options |= {"scan_times": tmp_path / "times.txt", "backend": "cpu"}
    gpugeo.geolocate_to_file(tmp_path / "tiny.toml", EXAMPLE_ORBIT, tmp_path / "whole.h5", **options)
    assert_same_bits(joined(tmp_path / "out"), arrays_of(tmp_path / "whole.h5"))


def test_granules_shorter_than_a_scan(cli, tmp_path):
    assert (
        cli(
            "reprocess",
            write_campaign(tmp_path, granule=7, end=None, scans=3, instrument="pair.toml", compression="gzip"),
        ).status
        == 0
    )
    assert [len(arrays_of(path)["A/scan"]) for path in sorted((tmp_path / "out").glob("*.h5"))] == [1, 0, 1]


def test_an_orbit_starts_with_the_first_scan_after_the_node(tmp_path):
    granules = planned(write_campaign(tmp_path, granule="orbit", end="2024-06-19"))
    nodes = ascending_nodes(gpugeo.read_orbit(EXAMPLE_ORBIT), EARTH, granules[1].span[0], granules[-1].span[0])
    delays = np.array([granule.span[0] for granule in granules[1:]]) - nodes
    assert ((delays >= 0) & (delays < 19.7)).all()


def test_days_follow_utc_over_a_leap_second(tmp_path):
    campaign = write_campaign(tmp_path, granule="day", start="2016-12-30T12:00:00Z", end="2017-01-02")
    (tmp_path / "tiny.toml").write_text((tmp_path / "tiny.toml").read_text().replace("19.7", "1.0"))
    granules = planned(campaign)
    assert [len(granule.scans) for granule in granules] == [43200, 86401, 86400]
    assert granules[2].names == ("tiny_20170101T000000.h5",)


def test_gaps_in_the_archive_are_cut_into_orbits_too(cli, tmp_path):
    campaign = write_campaign(tmp_path, granule="orbit", start="2010-01-01", end="2010-06-01")
    epochs = [datetime.datetime(2010, 2, 1) + datetime.timedelta(days) for days in (0, 1.3, 2.1, 60, 90)]
    (tmp_path / "f17.tle").write_text(element_set(epochs[0]))
    lone = planned(campaign)
    assert "MB to write" in cli("reprocess", campaign, "--dry-run").out
    (tmp_path / "f17.tle").write_text("".join(element_set(epoch, 15 + at) for at, epoch in enumerate(epochs)))
    for granules in (lone, planned(campaign)):
        assert len(granules) == pytest.approx(151 * 14.14, rel=0.005)
        assert [granule.scans.start for granule in granules[1:]] == [granule.scans.stop for granule in granules[:-1]]
        assert np.median([granule.size for granule in granules]) * 19.7 == pytest.approx(6110, rel=0.01)
        assert max(granule.size for granule in granules) * 19.7 < 2 * 6110


@pytest.mark.parametrize("seed", range(3))
def test_a_later_end_moves_no_earlier_cut(tmp_path, seed):
    ends = to_datetime64(
        tai("2024-06-18") + np.sort(np.random.default_rng(seed).uniform(2e4, 2e6, 2)), EARTH.leap_seconds
    )
    short, long = (planned(write_campaign(tmp_path, granule="orbit", end=str(end))) for end in ends)
    assert short[:-1] == long[: len(short) - 1]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"start": "2020-01-01", "end": "2020-01-02"}, "days away"),
        ({"orbit": "geostationary:-75.2", "end": "2024-06-28"}, "no ascending node"),
        ({"granule": 1e-3}, "the limit is"),
    ],
)
def test_spans_that_cannot_be_cut(cli, tmp_path, keys, cause):
    assert cause in cli("reprocess", write_campaign(tmp_path, **{"granule": "orbit"} | keys)).err
    assert not (tmp_path / "out").exists()
