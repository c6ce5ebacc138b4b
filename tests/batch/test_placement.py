"""Sharing a machine's cards among the workers of a campaign."""

import os
import subprocess
import sys
from collections import Counter

import h5py
import pytest

from gpugeo.backends.gpu.card import open_card
from gpugeo.batch import cluster
from gpugeo.batch.campaign import read_campaign
from gpugeo.job.run import placement
from gpugeo.job.run.placement import Seat
from tests.batch.support import write_campaign
from tests.support import ROOT

GB = 1 << 30


@pytest.fixture
def node(machine, tmp_path, monkeypatch):
    """Plans workers for 64 CPUs and four cards of 12 GB."""
    monkeypatch.setattr(cluster, "usable_cpus", lambda: 64)
    machine.cards, machine.memory = 4, 12 * GB
    placement.take_seat.cache_clear()
    return lambda count, **keys: cluster.LocalCluster(read_campaign(write_campaign(tmp_path, **keys)), count)


@pytest.mark.parametrize(
    ("count", "keys", "on_cards", "words"),
    [
        (64, dict(backend="auto"), [1, 1, 1, 1], "4 on 4 GPUs and 60 on the CPU: auto gives each card one worker"),
        (64, dict(backend="auto", instrument="avhrr"), [12] * 4, "48 on 4 GPUs and 16 on the CPU: auto shares"),
        (6, dict(backend="auto", dem="dem.nc"), [2, 2, 1, 1], "6 on 4 GPUs: auto shares the cards for terrain"),
        (32, dict(backend="cuda"), [8] * 4, "32 on 4 GPUs: a GPU was asked for"),
        (4, dict(backend="auto", device=2), [0, 0, 4, 0], "4 on 1 GPU:"),
        (8, dict(backend="cpu"), [0] * 4, "Workers: 8, each with 8 CPU threads"),
    ],
)
def test_all_the_workers_start_and_the_cards_are_dealt_out(node, machine, count, keys, on_cards, words):
    local = node(count, **keys)
    seats = local.placement.seats
    assert (local.count, local.threads) == (count, 64 // count)
    assert [Counter(seat.card for seat in seats)[card] for card in range(4)] == on_cards
    assert sum(seat.memory + GB // 2 for seat in seats if seat.card == 0 and seat.memory) <= machine.memory
    assert words in local.describe()
    assert not machine.opened


def test_a_card_in_exclusive_mode_takes_one_worker(node, machine):
    machine.exclusive = {0, 1, 2, 3}
    assert "4 on 4 GPUs and 12 on the CPU" in node(16, backend="auto", instrument="avhrr").describe()
    assert node(16, backend="cuda").count == 4


def test_more_workers_than_fit_get_a_warning(node):
    with pytest.warns(RuntimeWarning, match="64 workers may not fit"):
        assert node(64, backend="cuda").count == 64


def test_a_worker_keeps_to_its_card_and_its_share(node, machine):
    assert placement.take_seat(Seat(1, GB), True) == {"device": 1}
    assert GB - 1e6 < open_card(1).free_memory() <= GB


def test_under_auto_a_worker_whose_card_is_taken_uses_the_cpu(node, machine):
    machine.taken = {1}
    with pytest.warns(RuntimeWarning, match="busy or full"):
        assert placement.take_seat(Seat(1, None), True) == {"backend": "cpu"}
    assert placement.take_seat(Seat(1, None), False) == {"device": 1}


def test_three_workers_make_a_campaign_on_two_cards(machine, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("from tests.backends.gpu.fake_cuda import install\ninstall()\n")
    campaign = write_campaign(tmp_path, backend="cuda")
    command = [sys.executable, "-m", "gpugeo", "reprocess", campaign, "--workers", "3"]
    paths = {"PYTHONPATH": os.pathsep.join(map(str, (tmp_path, ROOT)))}
    done = subprocess.run(command, env=os.environ | paths, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert "Workers: 3" in done.stdout
    backends = set()
    for path in tmp_path.rglob("*.h5"):
        with h5py.File(path) as file:
            backends.add(file.attrs["backend"])
    assert backends == {b"cuda"}
