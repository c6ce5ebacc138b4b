"""Options of `run` in a campaign: in its blocks, its names and its fingerprints."""

import datetime
import os
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

import gpugeo
from gpugeo.backends import chores
from gpugeo.batch import checksums, fingerprint
from gpugeo.batch.campaign import read_campaign
from gpugeo.batch.source import TimeSpan
from gpugeo.job.run import stream
from tests.batch.support import arrays_of, assert_same_bits, element_set, identities, write_campaign
from tests.support import START, write_attitude


@pytest.fixture
def run(cli, tmp_path):
    folder = tmp_path / "a [1]"
    return lambda *flags, **keys: cli("reprocess", write_campaign(folder, **keys), *flags)


@pytest.fixture
def folder(tmp_path):
    return write_campaign(tmp_path / "a [1]").parent


@pytest.mark.parametrize(
    "keys",
    [
        {"instrument": "pair.toml", "compression": "gzip", "granule": 700, "threads": 3},
        {"instrument": "pair.toml", "pack": True, "swaths": ["A"], "scan_groups": "none", "granule": 700},
        {"instrument": "modis", "platform": "none", "fields": "latitude", "end": "2024-06-18T00:00:10Z", "granule": 3},
    ],
)
def test_granules_of_one_block_are_what_they_are_alone(run, folder, monkeypatch, keys):
    blocks, locate = [], stream.locate_blocks
    monkeypatch.setattr(stream, "locate_blocks", lambda *given: blocks.append(1) or locate(*given))
    keys = {"end": "2024-06-18T01:00:00Z", "backend": "numpy"} | keys
    assert (run(**keys).status, len(blocks)) == (0, 1)
    for shard in ("0/2", "1/2"):
        run("--shard", shard, output="alone", **keys)
    names = identities(folder / "out").keys()
    assert len(blocks) == 1 + len(names) > 3
    for name in names:
        assert_same_bits(arrays_of(folder / "out" / name), arrays_of(folder / "alone" / name))


def test_a_granule_that_spoils_its_block_fails_alone(run, folder, monkeypatch):
    locate = stream.locate_blocks

    def fail_for_one(parts, *more):
        if 200 in parts[0][1].numbers:
            raise gpugeo.InputError("a tile is damaged")
        return locate(parts, *more)

    monkeypatch.setattr(stream, "locate_blocks", fail_for_one)
    assert "010005.h5 failed: a tile is damaged" in run().err
    assert len(identities(folder / "out")) == 2


def test_a_failed_block_does_not_take_the_memory_of_one_that_is_being_written(run, folder, monkeypatch):
    """The other thread never comes free, so each block's chunks wait for as long as they can."""
    keys, locate = {"backend": "numpy", "threads": 2}, stream.locate_blocks
    run(output="sound", **keys)

    def fail_for_the_second(parts, *more):
        if len(parts[0][1]) > 200:
            raise MemoryError
        return locate(parts, *more)

    monkeypatch.setattr(stream, "locate_blocks", fail_for_the_second)
    monkeypatch.setattr(chores, "thread_pool", lambda *_: SimpleNamespace(submit=lambda work: None))
    monkeypatch.setattr(TimeSpan, "joins", lambda self, block, granule: block[0].scans.start > 0)
    assert "Made 3 granules" in run(**keys).out
    for name in identities(folder / "out"):
        assert_same_bits(arrays_of(folder / "out" / name), arrays_of(folder / "sound" / name))


def test_names_have_the_orbit_numbers_of_their_scans(run, folder):
    span = {"start": "2024-06-24T18:30:00Z", "end": "2024-06-25T06:00:00Z", "granule": "orbit", "gaps": "skip"}
    assert run(name="{orbit:06}.h5", **span).status == 0
    paths = sorted(folder.glob("out/*.h5"))
    assert np.diff([int(path.stem) for path in paths]).tolist() == [1, 1]
    for path in paths:
        numbers = arrays_of(path)["B/orbit_number"]
        assert set(numbers[numbers >= 0]) == {int(path.stem)}
    assert "only element sets count" in run(name="{orbit}.h5", orbit="geostationary:0").err


@pytest.mark.parametrize(
    "name", ["{number:02000000000}.h5", "{start:%2000000000Y}.h5", "{number:{number}}.h5", "a" * 300 + ".h5"]
)
def test_absurd_names_are_refused(run, name):
    outcome = run(name=name)
    assert (outcome.status, "255" in outcome.err) == (1, True)


def test_an_option_among_the_attributes_warns(folder):
    read_campaign(write_campaign(folder, more='[attributes]\nplatform = "F17"\ninstrument = "SSMIS"\ntitle = "a"'))
    for line in ("clock_offset = 2.0", 'gaps = "skip"'):
        with pytest.warns(gpugeo.GeolocationWarning, match=f"{line.split()[0]}.*has no effect"):
            read_campaign(write_campaign(folder, more=f"[attributes]\n{line}"))


def test_lists_and_globs_of_files_count_by_their_content(run, folder):
    for name, seconds in (("a", np.arange(-10, 5000, 5)), ("b", np.arange(5000, 11000, 5))):
        write_attitude(folder / f"attitude-{name}.csv", seconds, roll=1)
    (folder / "far.tle").write_text(element_set(datetime.datetime(2024, 7, 18)))
    assert "Made 3" in run(attitude="attitude-*.csv", orbit="*.tle", backend="numpy").out
    listed = {"attitude": ["attitude-a.csv", "attitude-b.csv"], "orbit": ["f17.tle", "far.tle"]}
    assert "3 finished" in run("--dry-run", **listed).out
    write_attitude(folder / "attitude-b.csv", np.arange(5000, 11000, 5), roll=2)
    assert "changed: attitude" in run("--dry-run", **listed).out


def test_an_attitude_offset_in_each_form(run, folder):
    assert run(more="attitude_offset = {roll = 0.5, pitch = 0.0, yaw = -1.0}", backend="numpy").status == 0
    assert "3 finished" in run("--dry-run", attitude_offset=[0.5, 0.0, -1.0]).out
    assert "changed: attitude_offset" in run("--dry-run").out
    want = gpugeo.geolocate(folder / "tiny.toml", folder / "f17.tle", START, 9, attitude=(0.5, 0, -1), backend="numpy")
    got = arrays_of(min(folder.glob("out/*.h5")))["B/longitude"][:9]
    np.testing.assert_allclose(got, want["B"]["longitude"], atol=2e-5)


def test_a_large_dem_is_not_hashed(run, folder, monkeypatch):
    with h5py.File(folder / "dem.nc", "w") as file:
        file["z"] = np.full((19, 36), 100.0)
        for axis, (name, values) in enumerate(
            {"lat": np.arange(-90.0, 91, 10), "lon": np.arange(0.0, 360, 10)}.items()
        ):
            file.create_dataset(name, data=values).make_scale(name)
            file["z"].dims[axis].attach_scale(file[name])
    keys = {"dem": "dem.nc", "backend": "numpy", "end": "2024-06-18T01:10:00Z"}
    assert "Made 1 granule " in run("--shard", "0/2", **keys).out
    hashed, of = [], checksums.Checksum.of
    monkeypatch.setattr(fingerprint, "_MOST_HASHED", 1000)
    monkeypatch.setattr(checksums.Checksum, "of", lambda path, *rest: hashed.append(path.name) or of(path, *rest))
    assert "Made 1 granule " in run("--shard", "1/2", **keys).out
    assert "dem.nc" not in hashed
    assert ["2 finished" in run(**keys).out for _ in range(2)] == [True, True]
    assert hashed.count("dem.nc") == 1  # for the granule whose record has the checksum of the whole
    os.utime(folder / "dem.nc", (0, 0))
    assert "010005.h5: changed: dem\n" in run("--dry-run", **keys).out
