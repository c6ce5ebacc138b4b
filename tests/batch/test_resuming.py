"""What a second run makes again, and what it leaves alone."""

import datetime
import errno
import os
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest

import gpugeo
from gpugeo.astro.iers import packaged_earth_orientation
from gpugeo.batch import run, worker
from gpugeo.batch.folder import SILENCE, Folder
from gpugeo.job.options.sources import SourceOptions
from tests.batch.support import assert_same_bits, element_set, identities, joined, unfinished_files, write_campaign
from tests.support import ROOT, write_attitude

FIRST, SECOND, THIRD = (f"tiny_20240618T{time}.h5" for time in ("000000", "010005", "020010"))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    from gpugeo.batch.campaign import read_campaign
    from gpugeo.batch.inventory import Survey

    campaign = write_campaign(tmp_path_factory.mktemp("original"))
    run.run_campaign(Survey(read_campaign(campaign)))
    return campaign.parent


@pytest.fixture
def folder(original, tmp_path):
    """A finished campaign of three granules, copied from where it was made."""
    return shutil.copytree(original, tmp_path / "copy")


@pytest.fixture
def again(cli, folder):
    """Runs the campaign with other keys. Returns the outcome, and the files that were written or removed."""

    def resume(*flags, **keys):
        before = identities(folder / "out")
        outcome = cli("reprocess", write_campaign(folder, **keys), *flags)
        return outcome, {name for name, _ in before.items() ^ identities(folder / "out").items()}

    return resume


def flip_a_bit(path):
    """Damage a file without changing its size or time."""
    status, data = path.stat(), bytearray(path.read_bytes())
    data[-20] ^= 1
    path.write_bytes(data)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.mark.parametrize("keys", [{}, {"backend": "numpy"}, {"threads": 1}, {"dtype": "float32"}, {"overwrite": True}])
def test_nothing_is_made_twice(again, keys):
    outcome, changed = again(**keys)
    assert (outcome.status, changed) == (0, set())
    assert "3 finished, 0 to make" in outcome.out


def test_names_times_and_comments_of_files_do_not_count(again, folder):
    (folder / "f17.tle").rename(folder / "archive.txt")
    (folder / "tiny.toml").write_text(f"# a remark\n{(folder / 'tiny.toml').read_text()}")
    os.utime(folder / "out" / FIRST, (0, 0))
    assert again(file="renamed.toml", orbit="archive.txt")[1] == set()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"compression": "gzip"}, "compression"),
        ({"attitude": [0, 0, 1]}, "attitude"),
        ({"more": "[attributes]\nproduct_version = 2"}, "attributes"),
    ],
)
def test_other_settings_are_announced_and_replace_everything(again, keys, cause):
    announced, changed = again("--dry-run", **keys)
    assert f"Replacing 3 granules, out of date:\n  {FIRST}: changed: {cause}\n" in announced.out
    assert not changed
    outcome, changed = again(**keys)
    assert outcome.out.index("Replacing 3") < outcome.out.index("Made 3")
    assert changed == {FIRST, SECOND, THIRD}
    assert "3 granules, out of date" in again("--dry-run")[0].out


def test_inputs_count_by_their_content(again, folder):
    write_attitude(folder / "attitude.csv", np.arange(-10, 11000, 5), roll=1)
    again(attitude="attitude.csv", backend="numpy")
    write_attitude(folder / "attitude.csv", np.arange(-10, 11000, 5), roll=2)
    assert "changed: attitude" in again("--dry-run", attitude="attitude.csv")[0].out
    (folder / "tiny.toml").write_text((folder / "tiny.toml").read_text().replace("-30.0", "-30.1"))
    assert "changed: attitude, instrument" in again("--dry-run", attitude="attitude.csv")[0].out


def test_a_new_element_set_counts_only_where_it_is_used(again, folder):
    with (folder / "f17.tle").open("a") as archive:
        print(element_set(datetime.datetime(2024, 6, 20)), file=archive, flush=True)
        assert again()[1] == set()
        print(element_set(datetime.datetime(2024, 6, 18, 6)), file=archive, flush=True)
        outcome, changed = again()
    assert changed == {THIRD}
    assert "changed: orbit" in outcome.out


def test_a_fallback_orbit_counts_like_the_main_one(again, folder):
    (folder / "spare.tle").write_text(element_set(datetime.datetime(2024, 6, 18)))
    assert len(again(fallback_orbit=["spare.tle", "f17.tle"])[1]) == 3
    assert not again(fallback_orbit="spare.tle,f17.tle")[1]
    (folder / "spare.tle").write_text(element_set(datetime.datetime(2024, 6, 19)))
    assert "changed: orbit" in again("--dry-run", fallback_orbit="spare.tle,f17.tle")[0].out


@pytest.mark.parametrize(("milliseconds", "count"), [(0.5, 0), (5, 3)])
def test_newer_earth_orientation_counts_if_it_moves_pixels(again, monkeypatch, milliseconds, count):
    earth = packaged_earth_orientation()
    newer = replace(earth, ut1_minus_utc=earth.ut1_minus_utc + milliseconds / 1e3, source="newer")
    monkeypatch.setattr(SourceOptions, "load_earth", lambda self: newer)
    assert len(again()[1]) == count


def test_a_later_end_fills_up_the_last_granule_and_goes_on(again):
    assert again(end="2024-06-18T03:30:00Z")[1] == {"tiny_20240618T030015.h5"}
    assert again(end="2024-06-18T04:30:00Z")[1] == {"tiny_20240618T030015.h5", "tiny_20240618T040000.h5"}


def test_another_span_keeps_the_earlier_files(again):
    outcome, changed = again(start="2024-06-19T00:00:00Z", end="2024-06-19T00:30:00Z")
    assert changed == {"tiny_20240619T000000.h5"}
    assert f"no longer part of the campaign:\n  {FIRST}" in outcome.out


@pytest.mark.parametrize("keys", [{"granule": "orbit"}, {"granule": "day"}, {"name": "{number}.h5"}])
def test_another_cutting_or_naming_leaves_no_scan_twice(again, folder, keys):
    outcome, _ = again(**keys)
    assert "Replacing" in outcome.out
    assert joined(folder / "out")["B/scan"].tolist() == list(range(549))
    assert again("--verify", **keys)[0].status == 0


def test_flat_granules_are_made_whole(again, folder):
    again(layout="flat", instrument="pair.toml", end="2024-06-18T02:30:00Z")
    outcome, changed = again(layout="flat", instrument="pair.toml")
    assert sorted(name[15:] for name in changed) == [
        f"{swath}-20240618020010-20240618{end}.nc" for swath in "AB" for end in ("022943", "025955")
    ]
    assert len(identities(folder / "out")) == 6
    min((folder / "out").glob("*-B-*")).unlink()
    outcome, changed = again(layout="flat", instrument="pair.toml")
    assert len(changed) == 2
    assert "Made 1 granule " in outcome.out


def test_flags_take_the_place_of_keys_even_with_their_default_value(again):
    assert "3 finished" in again("--layout", "groups", "--dry-run", layout="flat")[0].out
    outcome, changed = again("--layout", "flat", "--backend", "auto", backend="cuda")
    assert outcome.status == 0
    assert sorted(name[-3:] for name in changed) == [".h5"] * 3 + [".nc"] * 3


def test_missing_and_damaged_files_are_made_again(again, folder):
    (folder / "out" / FIRST).unlink()
    os.truncate(folder / "out" / THIRD, 1000)
    status = again("--status")[0].out
    assert "1 of 3 granules finished (33.3%)" in status
    assert f"Missing:\n  {FIRST}\nDamaged:\n  {THIRD}\n" in status
    assert again()[1] == {FIRST, THIRD}


def test_verify_finds_silent_damage_for_the_next_run(again, folder):
    assert again("--verify")[0].status == 0
    flip_a_bit(folder / "out" / SECOND)
    outcome, changed = again("--verify")
    assert (outcome.status, changed) == (1, set())
    assert f"Damaged:\n  {SECOND}\n" in outcome.out
    assert again()[1] == {SECOND}
    assert again("--verify")[0].status == 0


def test_a_damaged_file_that_is_touched_during_the_run_is_not_taken_for_new(again, folder, monkeypatch):
    sound, perform = joined(folder / "out"), run.perform_all
    flip_a_bit(folder / "out" / SECOND)
    again("--verify")

    def touch_and_perform(this, task):
        while (folder / "out" / SECOND).stat().st_ctime_ns <= this.workspace.began:
            (folder / "out" / SECOND).chmod(0o664)
        return perform(this, task)

    monkeypatch.setattr(run, "perform_all", touch_and_perform)
    outcome, changed = again()
    assert changed == {SECOND}
    assert " s on cpu, " in outcome.out
    assert_same_bits(joined(folder / "out"), sound)


def test_a_torn_manifest_costs_only_its_last_granule(again, folder):
    (log,) = (folder / "out/.gpugeo/manifest").iterdir()
    log.write_bytes(b'\0\xff\n[]\n{"entry": "of a later version"}\n{"entry": "made"}\n' + log.read_bytes()[:-40])
    outcome, changed = again()
    assert changed == {THIRD}
    assert "Replacing 1 granule, not in the manifest" in outcome.out


def test_other_files_are_never_replaced_unasked(again, folder):
    with h5py.File(folder / "out" / FIRST, "w") as file:
        file["mine"] = 1
    (folder / "out" / "tiny_20240618T030015.h5").write_text("mine")
    (folder / "out" / ".mine.partial").write_text("mine")
    outcome, changed = again(end="2024-06-18T04:30:00Z")
    assert (outcome.status, changed) == (1, {"tiny_20240618T040000.h5"})
    assert outcome.err.count("is not from this campaign; use --overwrite") == 2
    assert again("--overwrite", end="2024-06-18T04:30:00Z")[1] == {FIRST, "tiny_20240618T030015.h5"}


def test_campaigns_that_share_a_folder_leave_each_other_alone(again, folder):
    outcome, changed = again(file="other.toml", attitude=[1, 0, 0])
    assert (outcome.status, changed) == (1, set())
    assert "belongs to the campaign ../campaign.toml" in outcome.err
    assert again(file="other.toml", attitude=[1, 0, 0], name="other{number}.h5")[1] == {f"other{n}.h5" for n in "012"}
    assert again()[1] == set()
    (folder / "campaign.toml").unlink()
    assert again(file="renamed.toml", attitude=[0, 1, 0])[1] == {FIRST, SECOND, THIRD}


def test_only_dead_runs_are_cleaned_up(again, folder):
    work = folder / "out/.gpugeo/work"
    for name, age in (("far-1", SILENCE + 60), ("far-2", 5)):
        (work / name).mkdir()
        (work / name / "0.partial").touch()
        os.utime(work / name, (0, (work / name).stat().st_mtime - age))
    with Folder(folder / "out").workspace() as alive:
        again()
        assert set(work.iterdir()) == {alive.path, work / "far-2"}


def test_a_newer_folder_is_refused(again, folder):
    (folder / "out/.gpugeo/format-2").touch()
    assert "upgrade gpugeo" in again()[0].err


@pytest.fixture
def full_disk(monkeypatch):
    """Makes the first so many waits for the disk fail."""
    monkeypatch.setattr(run, "FIRST_PAUSE", 0.0)
    calls = []

    def fail(count):
        def fsync(file):
            calls.append(file)
            if len(calls) <= count:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        monkeypatch.setattr(os, "fsync", fsync)
        return calls

    return fail


@pytest.mark.parametrize(("failures", "status", "tries"), [(2, 0, 3), (9, 1, 3)])
def test_what_may_pass_is_tried_again(cli, tmp_path, full_disk, failures, status, tries):
    calls = full_disk(failures)
    outcome = cli("reprocess", write_campaign(tmp_path, granule="day"))
    assert (outcome.status, len(calls), outcome.err.count("will be tried again")) == (status, tries, 2)
    assert "No space left" in outcome.err
    assert len(identities(tmp_path / "out")) == 1 - status
    assert not unfinished_files(tmp_path / "out")


def test_a_hopeless_run_stops(cli, tmp_path, full_disk, monkeypatch):
    monkeypatch.setattr(run, "HOPELESS", 2)
    full_disk(99)
    said = cli("reprocess", write_campaign(tmp_path)).err
    assert "stopped after 2 failures in a row" in said
    assert said.count("will be tried again") == 2
    assert not unfinished_files(tmp_path / "out")


@pytest.mark.parametrize(("code", "passing"), [(errno.ESTALE, True), (errno.EIO, True), (errno.ENOENT, False)])
def test_an_unreadable_input_is_judged_by_the_cause(code, passing):
    with pytest.raises(gpugeo.InputError) as caught:
        try:
            raise OSError(code, os.strerror(code))
        except OSError:
            raise gpugeo.InputError("cannot be read") from None
    assert worker.may_pass(caught.value) == passing


@pytest.mark.parametrize(
    "released", sorted((ROOT / "tests/data/released").glob("campaign-*")), ids=lambda path: path.name
)
def test_folders_of_earlier_versions_stay_finished(cli, tmp_path, released):
    campaign = shutil.copytree(released, tmp_path / "copy") / "campaign.toml"
    assert "2 of 2 granules finished" in cli("reprocess", campaign, "--status").out
    assert cli("reprocess", campaign, "--verify").status == 0
    assert "0 to make" in cli("reprocess", campaign).out
