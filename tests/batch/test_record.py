"""A record stays whole: shorter spans, gaps of the orbit, other file systems, and what its manifest costs."""

import datetime
import errno
import hashlib
import json
import os
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from gpugeo.batch import making
from gpugeo.batch.campaign import read_campaign
from gpugeo.batch.coverage.holes import Surroundings
from gpugeo.batch.inventory import Shard, Survey
from gpugeo.batch.source import Granule
from tests.batch.support import element_set, identities, joined, unfinished_files, write_campaign

FIRST, SECOND, THIRD = (f"tiny_20240618T{time}.h5" for time in ("000000", "010005", "020010"))
SCANS = list(range(549))


@pytest.fixture
def run(cli, tmp_path):
    return lambda *flags, **keys: cli("reprocess", write_campaign(tmp_path, **keys), *flags)


def seconds_held(folder):
    return sorted(joined(folder / "out")["B/time_tai"].tolist())


@pytest.mark.parametrize("keys", [{}, {"name": "{start}-{end}.h5"}, {"name": "{number}.h5"}])
def test_an_earlier_end_cuts_no_hole(run, tmp_path, keys):
    run(**keys)
    before = identities(tmp_path / "out")
    assert "2 finished, 0 to make" in run(end="2024-06-18T01:20:00Z", **keys).out
    assert identities(tmp_path / "out") == before
    assert run("--verify", end="2024-06-18T01:20:00Z", **keys).status == 0
    assert "Made 2 granules" in run(end="2024-06-18T01:20:00Z", attitude=[1, 0, 0], **keys).out
    assert joined(tmp_path / "out")["B/scan"].tolist() == SCANS


@pytest.mark.parametrize(
    "keys",
    [
        {"start": "2024-06-18T01:20:00Z"},
        {"end": "2024-06-18T01:20:00Z", "granule": 1500},
        {"start": "2024-06-18T01:20:00Z", "end": "2024-06-18T01:40:00Z", "overwrite": True},
    ],
)
@pytest.mark.parametrize("shards", [[()], [("--shard", "0/2"), ("--shard", "1/2")]])
def test_no_other_span_cuts_a_hole(run, tmp_path, keys, shards):
    run()
    before = seconds_held(tmp_path)
    assert all(run(*shard, **keys).status == 0 for shard in shards)
    after = seconds_held(tmp_path)
    assert max(np.diff(after)) < 2 * 19.7
    assert (after[0], after[-1]) == pytest.approx((before[0], before[-1]), abs=19.7)
    assert "holes" not in run("--verify", **keys).out


def test_a_file_that_cannot_be_made_whole_again_is_left(run, tmp_path):
    (tmp_path / "clock.csv").write_text("time,offset\n2024-06-17T00:00:00Z,0\n2024-06-19T00:00:00Z,0\n")
    run(clock_offset="clock.csv")
    outcome = run(clock_offset="clock.csv", end="2024-06-18T01:20:00Z")
    assert "would cut a hole" in outcome.err
    assert joined(tmp_path / "out")["B/scan"].tolist() == SCANS


@pytest.mark.parametrize("shard", [(), ("--shard", "1/2")])
def test_numbers_that_start_again_replace_nothing_outside_the_span(run, tmp_path, shard):
    run(name="{number}.h5")
    before, later = identities(tmp_path / "out"), {"start": "2024-06-18T02:10:00Z", "end": "2024-06-18T03:50:00Z"}
    assert "1.h5 has scans outside the span" in run(*shard, name="{number}.h5", **later).err
    assert identities(tmp_path / "out") == before
    assert "Made 2 granules" in run("--overwrite", name="{number}.h5", **later).out


def test_a_span_that_is_all_gap_can_be_skipped(run):
    outcome = run(start="2020-06-18", end="2020-06-19", granule="orbit", gaps="skip")
    assert (outcome.status, "1 in gaps" in outcome.out) == (0, True)


def test_the_last_granule_may_be_shortened(run, tmp_path):
    run()
    run(end="2024-06-18T02:30:00Z")
    assert joined(tmp_path / "out")["B/scan"].tolist() == SCANS[:457]


def test_holes_are_reported(run, tmp_path):
    run()
    (tmp_path / "out" / SECOND).unlink()
    hole = "made once:\n  2024-06-18T00:59:45Z to 2024-06-18T02:00:10Z"
    assert hole in run("--status", end="2024-06-18T01:00:00Z").out
    outcome = run("--verify", end="2024-06-18T01:00:00Z")
    assert (outcome.status, hole in outcome.out) == (1, True)
    run()
    later = {"start": "2024-06-19T00:00:00Z", "end": "2024-06-19T00:30:00Z"}
    run(**later)
    outcome = run("--verify", **later)
    assert (outcome.status, "never made:\n  2024-06-18T02:59:5" in outcome.out) == (0, True)


def test_a_stub_of_an_earlier_version_leaves_a_lost_hole():
    around = Surroundings((0, 100), 10)
    around.note_made((60, 200))
    assert around.holes([(210, 300), (310, 400), (500, 600)]) == [(100, 210, True), (400, 500, False)]


def test_gaps_of_the_orbit_are_a_state(run, tmp_path):
    span = {"start": "2024-06-24T22:00:00Z", "end": "2024-06-25T03:00:00Z"}
    plan = run("--dry-run", **span).out
    assert "2 to make, 3 in gaps of the orbit" in plan
    assert "  2024-06-25T00:00:10Z to 2024-06-25T02:59:46Z, 3 granules: the nearest element set" in plan
    outcome = run(**span)
    assert (outcome.status, "Made 2 granules" in outcome.out, "elements_too_old" in outcome.out) == (1, True, True)
    assert 'gaps = "skip"' in outcome.err
    assert run("--verify", **span).status == 1
    assert [run(*flag, gaps="skip", **span).status for flag in ((), ["--verify"])] == [0, 0]
    assert "2 of 2 granules finished" in run("--status", gaps="skip", **span).out
    with (tmp_path / "f17.tle").open("a") as archive:
        archive.write(element_set(datetime.datetime(2024, 6, 26)))
    assert run(gaps="skip", **span).status == 0
    assert len(identities(tmp_path / "out")) == 5


def test_a_granule_with_states_only_in_its_middle_is_no_gap(run):
    day = {"start": "2024-06-17T12:00:00Z", "end": "2024-06-19T12:00:00Z", "granule": 86400, "max_tle_age": 0.05}
    assert "1 to make, 1 in gaps" in run("--dry-run", **day).out


def test_a_folder_on_another_file_system(run, tmp_path, monkeypatch):
    replace = Path.replace

    def within_one(source, target):
        if ("far" in source.parts) != ("far" in Path(target).parts):
            raise OSError(errno.EXDEV, os.strerror(errno.EXDEV))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", within_one)
    assert run(name="far/{number}.h5").status == 0
    assert joined(tmp_path / "out")["B/scan"].tolist() == SCANS
    assert not unfinished_files(tmp_path / "out")
    assert run("--verify", name="far/{number}.h5").status == 0


def test_an_output_on_another_drive(run, monkeypatch):
    def relpath(*paths):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", relpath)
        outcomes = run(), run(attitude=[1, 0, 0]), run(file="other.toml")
    assert [outcome.status for outcome in outcomes] == [0, 0, 1]


def test_a_campaign_that_cannot_fit_does_not_start(run, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=100_000))
    assert "cannot fit" in run("--dry-run").out
    assert "cannot fit on the disk" in run().err
    assert not (tmp_path / "out").exists()


def test_an_interrupted_run_says_how_to_go_on(run, tmp_path, monkeypatch):
    finish = making.Making.finish

    def interrupt(self):
        if self.task.granule.label == SECOND:
            raise KeyboardInterrupt
        return finish(self)

    with monkeypatch.context() as patch:
        patch.setattr(making.Making, "finish", interrupt)
        outcome = run()
    assert (outcome.status, "run the same command again" in outcome.err) == (130, True)
    assert not unfinished_files(tmp_path / "out")
    assert "1 finished, 2 to make" in run().out


def entries(folder):
    logs = sorted(folder.glob("out/.gpugeo/manifest/*"))
    return [json.loads(line) for log in logs for line in log.read_text().splitlines()]


@pytest.mark.parametrize("keys", [{}, {"layout": "flat"}, {"dtype": "float64"}], ids=str)
def test_a_checksum_taken_in_memory_is_that_of_the_file(run, tmp_path, keys):
    """Files of float64 shrink too little to be held whole."""
    keys |= {"instrument": "ssmi", "compression": "gzip", "checksum": "sha256", "end": "2024-06-18T01:10:00Z"}
    assert run(threads=3, **keys).status == 0
    recorded = {each["name"]: each["sha256"] for line in entries(tmp_path) for each in line["files"]}
    assert len(recorded) >= 2
    assert recorded == {name: hashlib.sha256((tmp_path / "out" / name).read_bytes()).hexdigest() for name in recorded}


def test_sha256_is_recorded_when_asked_for_also_afterwards(run, tmp_path):
    run(end="2024-06-18T02:00:00Z")
    assert "Made 1 granule " in run(checksum="sha256").out
    assert run("--verify", checksum="sha256").status == 0
    recorded = {each["name"]: each.get("sha256") for line in entries(tmp_path) for each in line.get("files", [line])}
    assert recorded == {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in tmp_path.glob("out/*.h5")}
    assert run("--verify").status == 0


def test_a_shard_holds_no_more_after_many_runs(run, tmp_path):
    def peak():
        tracemalloc.start()
        survey = Survey(read_campaign(tmp_path / "campaign.toml"), Shard(0, 2))
        assert [verdict.state for verdict in survey.verdicts] == ["finished"] * 2
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    run()
    made, few = entries(tmp_path), peak()
    with (tmp_path / "out/.gpugeo/manifest/0.jsonl").open("w") as log:
        for number in range(1, 700):
            for line in made:
                files = [line["files"][0] | {"modified": number, "xxh128": f"{number:032}"}]
                print(json.dumps(line | {"files": files}), file=log)
            earlier = [time - 86400 * number for time in made[0]["span"]]
            (tmp_path / f"out/{number}.h5").touch()
            files = [made[0]["files"][0] | {"name": f"{number}.h5"}]
            print(json.dumps(made[0] | {"granule": str(number), "span": earlier, "files": files}), file=log)
    assert peak() < few + 100_000


@pytest.mark.parametrize(("granules", "count"), [(15, 2), (1000, 7), (5000, 3)])
def test_shards_share_out_every_granule_evenly(granules, count):
    planned = [Granule(str(number), 1) for number in range(granules)]
    shares = [Shard(number, count).of(planned) for number in range(count)]
    assert sorted(granule for share in shares for granule in share) == sorted(planned)
    assert max(map(len, shares)) - min(map(len, shares)) <= max(granules / count / 16, 1)
