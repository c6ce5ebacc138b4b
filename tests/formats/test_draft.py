"""Drafts against plain bytes, wherever the part in memory ends and whatever the system makes of a direct write."""

import errno
import hashlib
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gpugeo.batch.checksums import Checksum
from gpugeo.formats.draft import Draft

PWRITE = getattr(os, "pwrite", None)


def refuse(file, data, at):
    PWRITE(file, data[:65536], at)
    raise OSError(errno.EINVAL, "Invalid argument")


SYSTEMS = {
    "this one": lambda patch: None,
    "no direct writes": lambda patch: patch.delattr(os, "O_DIRECT", raising=False),
    "refused midway": lambda patch: patch.setattr(os, "pwrite", refuse, raising=False),
    "short": lambda patch: patch.setattr(os, "pwrite", lambda file, data, at: PWRITE(file, data[:4096], at), False),
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_file_and_its_checksum_hold_every_byte(tmp_path, monkeypatch, system):
    SYSTEMS[system](monkeypatch)
    random, path = np.random.default_rng(5), tmp_path / "file"
    for _ in range(25):
        old, held = random.choice([4, 65536, 70000, 200_000]), random.choice([4, 65536, 100_000, 262_144, 2_000_000])
        pieces = [random.bytes(size) for size in random.choice([1, 999, 65536, 90_000], random.integers(12))]
        path.write_bytes(want := bytearray(random.bytes(old)))
        with path.open("r+b", buffering=0) as file, ThreadPoolExecutor(3) as threads:
            draft = Draft(file, held)
            addresses = list(threads.map(draft.append, ([each[:7], each[7:]] for each in pieces), map(len, pieces)))
            draft.start[:4] = want[:4] = b"head"
            draft.save()
        for address, piece in sorted(zip(addresses, pieces, strict=True)):
            assert address == len(want)
            want += piece
        assert path.read_bytes() == want
        assert Checksum.of(path, "", "sha256", draft.start).digest == hashlib.sha256(want).hexdigest()
