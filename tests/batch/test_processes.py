"""Real processes, which share the work, are killed, and must still give the same bits as one run."""

import json
import random
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import psutil
import pytest

import gpugeo
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.batch.pausing import GO_ON
from tests.batch.support import arrays_of, assert_same_bits, identities, joined, unfinished_files, write_campaign
from tests.support import ROOT

SPAN = {"start": "2024-06-17T00:00:00Z", "end": "2024-06-18T00:00:00Z"}
GRANULES = 15
#: Seconds to wait for a process. No test depends on how fast one is.
PATIENCE = 240


@pytest.fixture
def campaign(cli, tmp_path, request):
    """A campaign file. When the test ends, its folder must be complete, tidy and equal to one run."""
    options = SPAN | {"backend": getattr(request, "param", "numpy")}
    yield write_campaign(tmp_path, granule="orbit", **options)
    whole = gpugeo.geolocate_to_file(tmp_path / "tiny.toml", EXAMPLE_ORBIT, tmp_path / "whole.h5", **options)
    assert len(identities(tmp_path / "out")) == GRANULES
    assert_same_bits(joined(tmp_path / "out"), arrays_of(whole.path))
    assert not unfinished_files(tmp_path / "out")
    assert cli("reprocess", tmp_path / "campaign.toml", "--verify").status == 0


@pytest.fixture
def start(campaign):
    """Starts `python -m ...`. Whatever is left of it is killed when the test ends."""
    with ExitStack() as stack:

        def launch(*arguments):
            command = [sys.executable, "-m", *map(str, arguments)]
            process = stack.enter_context(
                subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, cwd=ROOT)
            )
            stack.callback(process.kill)
            return process

        yield launch


@pytest.fixture
def pause(tmp_path):
    """The file through which `tests.batch.pausing` is watched and released."""
    return tmp_path / "pause"


def wait_for(condition, process):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert process.poll() is None, process.stdout.read().decode()
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def files(campaign):
    return len(list(campaign.parent.glob("out/*.h5")))


def succeeds(process):
    output = process.communicate(timeout=PATIENCE)[0].decode()
    assert process.returncode == 0, output
    assert "Traceback" not in output
    return output


def test_shards_count_from_zero_or_one(cli, campaign, start):
    other = start("gpugeo", "reprocess", campaign, "--shard", "1/2")
    assert "Made 8 granules" in cli("reprocess", campaign, "--shard", "2/2").out
    assert "Made 7 granules" in succeeds(other)
    assert "8 finished" in cli("reprocess", campaign, "--shard", "0/2").out


def test_two_runs_at_once(cli, campaign, start, pause):
    other = start("tests.batch.pausing", pause, 2, "reprocess", campaign)
    wait_for(pause.exists, other)
    assert f"Made {GRANULES - 1} granules" in cli("reprocess", campaign).out
    assert list(campaign.parent.rglob("*.partial"))
    before = identities(campaign.parent / "out")
    pause.write_text(GO_ON)
    succeeds(other)
    assert len(before.items() - identities(campaign.parent / "out").items()) == 1


def test_killed_at_random_moments(cli, campaign, start, pause):
    """The pause only keeps a run from ending before its signal comes."""
    chance, done = random.Random(6), 0
    for number in (signal.SIGTERM, signal.SIGKILL):
        pause.unlink(missing_ok=True)
        process, enough = start("tests.batch.pausing", pause, 7, "reprocess", campaign), done + chance.randint(1, 2)
        wait_for(lambda enough=enough: files(campaign) >= enough, process)
        time.sleep(chance.uniform(0, 0.04))
        process.send_signal(number)
        assert b"Traceback" not in process.communicate(timeout=PATIENCE)[0]
        assert process.returncode != 0
        assert bool(unfinished_files(campaign.parent / "out")) == (number == signal.SIGKILL)
        done = files(campaign)
    before = identities(campaign.parent / "out")
    assert cli("reprocess", campaign).status == 0
    assert len(before.items() - identities(campaign.parent / "out").items()) <= 1


@pytest.mark.parametrize("campaign", ["cpu"], indirect=True)
def test_two_workers_listen_on_loopback_and_one_dies_while_it_writes(campaign, start, pause):
    process = start("tests.batch.pausing", pause, 1, "reprocess", campaign, "--workers", 2)
    victim = psutil.Process(int(wait_for(lambda: pause.exists() and pause.read_text(), process)))
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    listening = [each.laddr.ip for member in family for each in member.net_connections() if each.status == "LISTEN"]
    victim.kill()
    assert "Workers: 2" in succeeds(process)
    assert len(listening) >= 5
    assert set(listening) == {"127.0.0.1"}


def test_an_existing_scheduler(campaign, start, tmp_path):
    file = tmp_path / "scheduler.json"
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    scheduler = start("dask", "scheduler", "--port", 0, *private)
    start("dask", "worker", "--nthreads", 2, "--no-nanny", "--local-directory", tmp_path, *private)
    wait_for(lambda: file.exists() and file.read_text().strip().endswith("}"), scheduler)
    succeeds(start("gpugeo", "reprocess", campaign, "--scheduler", json.loads(file.read_text())["address"]))


def test_a_malformed_scheduler_address_ends_the_process_cleanly(tmp_path):
    command = [sys.executable, "-m", "gpugeo", "reprocess", write_campaign(tmp_path), "--scheduler", "tpc://127.0.0.1"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 1
    assert done.stderr.startswith("gpugeo: error: cannot join the scheduler")
    assert "Traceback" not in done.stderr
