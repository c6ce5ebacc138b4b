"""Campaigns that re-geolocate a glob of granules."""

import os
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest

import gpugeo
from gpugeo.batch import fingerprint
from gpugeo.granules.api import regeolocate_to_file
from gpugeo.job.example import EXAMPLE_ORBIT
from gpugeo.job.options import sources as inputs
from tests.batch.support import arrays_of, assert_same_bits, identities, write_campaign
from tests.support import conical

SPAN_KEYS = dict.fromkeys(("instrument", "orbit", "start", "end", "granule"))


def write_granule(path, hour, roll=0.0):
    """Sixty scans in the form of CSU's SSM/I record."""
    path.parent.mkdir(parents=True, exist_ok=True)
    swath = gpugeo.geolocate(conical(pixels=1), EXAMPLE_ORBIT, f"2024-06-18T{hour:02}:00:00Z", 60, backend="numpy")[
        "S1"
    ]
    with h5py.File(path, "w") as file:
        file.attrs["platform"] = "F13"
        file["scan_time_hires"] = (swath["time"] - np.datetime64("1987-01-01")) / np.timedelta64(1, "s")
        file["lat_hires"] = np.zeros((60, 128))
        file["spacecraft_lat_hires"] = swath["navigation/latitude"]
        file["spacecraft_lon_hires"] = swath["navigation/longitude"]
        file["spacecraft_alt_hires"] = swath["navigation/altitude"] / 1e3
        file.update(spacecraft_roll=roll, spacecraft_pitch=0.0, spacecraft_yaw=0.0)
        file.update(nominal_elevation_angle=45.0, delta_elevation_angle=0.0)


@pytest.fixture
def folder(tmp_path):
    for hour, name in enumerate(("a/1.nc", "a/2.nc", "b/1.nc")):
        write_granule(tmp_path / "in" / name, hour)
    return tmp_path


def campaign_of(folder, **keys):
    return write_campaign(folder, **SPAN_KEYS | {"inputs": "in/**/*.nc", "backend": "numpy"} | keys)


def test_a_corrupt_granule_fails_alone(cli, folder):
    shutil.copy(folder / "in/a/2.nc", folder / "sound.nc")
    os.truncate(folder / "in/a/2.nc", 3000)
    outcome = cli("reprocess", campaign_of(folder), "--workers", 1)
    assert outcome.status == 1
    assert "1 granule failed" in outcome.err
    assert "tried again" not in outcome.err
    assert "Failed:\n  a/2.nc: " in cli("reprocess", campaign_of(folder), "--status").out
    shutil.copy(folder / "sound.nc", folder / "in/a/2.nc")
    assert "Made 1 granule " in cli("reprocess", campaign_of(folder)).out
    for name in ("a/1", "a/2", "b/1"):
        regeolocate_to_file(folder / f"in/{name}.nc", folder / "alone.h5", backend="numpy", overwrite=True)
        assert_same_bits(arrays_of(folder / f"out/{name}.geo.h5"), arrays_of(folder / "alone.h5"))


def test_only_inputs_with_other_content_are_made_again(cli, folder):
    campaign = campaign_of(folder, layout="flat", output="in/out")
    assert "About" in cli("reprocess", campaign, "--dry-run").out
    assert cli("reprocess", campaign).status == 0
    before = identities(folder / "in/out")
    assert min(before) == "F13-ssmi-hires-20240618000000-20240618000152.nc"
    os.utime(folder / "in/a/1.nc", (0, 0))
    write_granule(folder / "in/a/2.nc", 5)
    outcome = cli("reprocess", campaign)
    assert "3 granules in" in outcome.out
    assert "a/2.nc: changed: input" in outcome.out
    assert sorted(name[23:29] for name, _ in before.items() ^ identities(folder / "in/out").items()) == [
        "010000",
        "050000",
    ]
    assert cli("reprocess", campaign, "--verify").status == 0


@pytest.mark.filterwarnings("ignore:.*it is a granule of F13")
def test_the_orbit_is_read_once(cli, folder, monkeypatch):
    calls, read = [], inputs.read_orbit
    monkeypatch.setattr(inputs, "read_orbit", lambda *given, **more: calls.append(given) or read(*given, **more))
    assert cli("reprocess", campaign_of(folder, orbit="f17.tle")).status == 0
    assert len(calls) == 2  # to plan, and to work


@pytest.mark.parametrize("key", ["status", "clock_offset"])
def test_a_bad_table_stops_the_campaign_before_it_starts(cli, folder, key):
    (folder / "table.csv").write_text("nonsense\n1\n")
    outcome = cli("reprocess", campaign_of(folder, **{key: "table.csv"}))
    assert outcome.status != 0
    assert "table.csv" in outcome.err
    assert not (folder / "out").exists()


def test_a_corrected_built_in_model_counts(cli, folder, monkeypatch):
    assert cli("reprocess", campaign_of(folder, inputs="in/b/*")).status == 0
    ssmi = gpugeo.read_instrument("ssmi")
    for old, new, finished in (("description = ", "description = 'anew' # ", 1), ("pixels = 128", "pixels = 129", 0)):
        assert old in ssmi.definition
        newer = replace(ssmi, definition=ssmi.definition.replace(old, new))
        monkeypatch.setattr(fingerprint, "read_instrument", lambda name, newer=newer: newer)
        status = cli("reprocess", folder / "campaign.toml", "--status").out
        assert status.startswith(f"{finished} of 1")
    assert "changed: instrument" in status


def test_inputs_are_never_replaced(cli, folder):
    (folder / "in/b/1.nc").rename(folder / "in/b/1.h5")
    before = identities(folder / "in")
    campaign = campaign_of(folder, inputs="in/b/*.h5", output="in/b", name="{input}.h5", overwrite=True)
    assert "is the input itself" in cli("reprocess", campaign).err
    assert identities(folder / "in") == before
    campaign = campaign_of(folder, inputs="in/b/*.h5", output="in/b")
    assert cli("reprocess", campaign).status == 0
    assert "1 granule in" in cli("reprocess", campaign).out


def test_two_inputs_do_not_share_a_name(cli, folder):
    outcome = cli("reprocess", campaign_of(folder, inputs="in/a/*", name="{start:%Y}.h5"))
    assert "2024.h5 was made from the input 1.nc" in outcome.err


def test_a_glob_must_match(cli, tmp_path):
    assert "no file matches" in cli("reprocess", campaign_of(tmp_path)).err


def test_corrected_copies_keep_the_names_of_their_inputs(cli, folder):
    keys = {"layout": "product", "output": "in/copies", "attitude_offset": [0.1, 0, 0]}
    assert "Made 3 granules" in cli("reprocess", campaign_of(folder, **keys)).out
    assert sorted(identities(folder / "in/copies")) == ["a/1.nc", "a/2.nc", "b/1.nc"]
    alone = {"layout": "product", "attitude_offset": (0.1, 0, 0), "backend": "numpy"}
    regeolocate_to_file(folder / "in/b/1.nc", folder / "alone.nc", **alone)
    assert_same_bits(arrays_of(folder / "in/copies/b/1.nc"), arrays_of(folder / "alone.nc"))
    assert "3 of 3 granules finished" in cli("reprocess", campaign_of(folder, **keys), "--verify").out
    assert "needs 'inputs'" in cli("reprocess", write_campaign(folder, layout="product")).err
