"""The manifest: what was made, from what, with which checksums, and what failed.

It is a folder of logs with a JSON object a line. Each run appends to a log of its own and nothing is ever rewritten,
so it needs no lock and the order of the logs does not matter. A line that cannot be read is passed over.
"""

from __future__ import annotations

import datetime
import itertools
import json
import os
import sys
from collections.abc import Callable, Container, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from gpugeo.batch.checksums import Checksum
from gpugeo.batch.names import is_inside
from gpugeo.errors import InputError, OutputError

#: Starts the name of a file that is neither an output nor an input granule, whose names start with one slash.
OTHER_INPUT = "//"
#: How many records of a granule, and how many later checksums of a file, are held. Earlier runs' files have been
#: replaced since, and forgetting one can only make a run read a file or make it again.
_LATEST = 4


class Made(NamedTuple):
    """A finished granule.

    Parameters
    ----------
    granule, campaign
        Its key, and the campaign's `owner`.
    span
        The TAI at which its first and last scans start.
    fingerprint, earth
        What it was made from; see `batch.fingerprint`.
    files, input
        What was written, and the granule that was re-geolocated, if any.
    flagged
        How many scans have each flag.
    instrument, platform, backend
        Their names.
    """

    granule: str
    campaign: str
    span: tuple[float, float]
    fingerprint: str
    earth: tuple[float, ...]
    files: tuple[Checksum, ...]
    input: Checksum | None
    pixels: int
    flagged: Mapping[str, int]
    instrument: str
    platform: str
    backend: str

    @property
    def checksums(self) -> tuple[Checksum, ...]:
        return (*self.files, self.input) if self.input else self.files


class Failed(NamedTuple):
    """A granule that could not be made. `passing` is true if another try may succeed."""

    granule: str
    campaign: str
    cause: str
    passing: bool


Entry = Made | Failed | Checksum


class Manifest:
    """The latest entries of a folder's logs: the `wanted` records, and the failures of the granules with `keys`."""

    def __init__(self, folder: Path, wanted: Callable[[Made], bool], keys: Container[str]) -> None:
        self.made: dict[str, list[Made]] = {}
        #: The latest failure of each granule and campaign, unless it was made after that.
        self.failed: dict[tuple[str, str], Failed] = {}
        #: What is known of each file: whenever it was read through, and when it was made.
        self.checksums: dict[str, list[Checksum]] = {}
        self._wanted, self._keys = wanted, keys
        try:
            for log in sorted(os.listdir(folder)) if folder.exists() else ():  # noqa: PTH208 (paths take more memory)
                with (folder / log).open("rb") as lines:
                    for line in lines:
                        with suppress(ValueError, KeyError, TypeError):
                            self._add(json.loads(line))
        except OSError as error:
            raise InputError(f"{error.filename or folder}: cannot be read: {error.strerror}") from None
        for made in itertools.chain.from_iterable(self.made.values()):
            for checksum in made.checksums:
                self.checksums[checksum.name].append(checksum)

    def _add(self, line: dict[str, Any]) -> None:
        if line["entry"] == "checksum":
            checksum = Checksum.from_json(line)
            if checksum.name in self.checksums or checksum.name.startswith(OTHER_INPUT):
                self.checksums[checksum.name] = [*self.checksums.get(checksum.name, []), checksum][-_LATEST:]
        elif line["entry"] == "failed" and line["granule"] in self._keys:
            failed = Failed(str(line["granule"]), str(line["campaign"]), str(line["cause"]), bool(line["passing"]))
            self.failed[failed.granule, failed.campaign] = failed
        elif line["entry"] == "made" and self._wanted(made := _made(line)):
            records = self.made.setdefault(made.granule, [])
            records.append(made)
            if len(own := [each for each in records if each.campaign == made.campaign]) > _LATEST:
                records.remove(min(own, key=lambda each: each.files[0].modified))
            self.failed.pop((made.granule, made.campaign), None)
            for checksum in made.checksums:
                self.checksums.setdefault(checksum.name, [])


def _made(line: dict[str, Any]) -> Made:
    (first, last), files = map(float, line["span"]), tuple(map(Checksum.from_json, line["files"]))
    if not files or not all(is_inside(file.name) for file in files):
        raise ValueError("not files of the output folder")
    return Made(
        granule=str(line["granule"]),
        campaign=sys.intern(line["campaign"]),
        span=(first, last),
        fingerprint=str(line["fingerprint"]),
        earth=tuple(map(float, line["earth"])),
        files=files,
        input=Checksum.from_json(line["input"]) if line["input"] else None,
        pixels=int(line["pixels"]),
        flagged={name: int(count) for name, count in dict(line["flagged"]).items()},
        **{name: sys.intern(line.get(name, "")) for name in ("instrument", "platform", "backend")},
    )


class Log:
    """One run's part of the manifest. The file appears with its first entry."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / f"{datetime.datetime.now(datetime.UTC):%Y%m%dT%H%M%S.%f}-{os.urandom(4).hex()}.jsonl"

    def add(self, *entries: Entry) -> None:
        """Append entries, and close the file: that is what shows them to the other clients of a network file system."""
        lines = [json.dumps({"entry": type(entry).__name__.lower(), **_plain(entry)}) + "\n" for entry in entries]
        try:
            if lines:
                with self._path.open("a", encoding="ascii") as file:
                    file.writelines(lines)
        except OSError as error:
            raise OutputError(f"{self._path}: cannot be written: {error.strerror}") from None


def _plain(value: Any) -> Any:
    if isinstance(value, Checksum):
        return value.as_json()
    if hasattr(value, "_asdict"):
        return {name: _plain(item) for name, item in value._asdict().items()}
    return list(map(_plain, value)) if isinstance(value, tuple) else value
