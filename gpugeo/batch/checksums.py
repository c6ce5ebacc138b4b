"""Checksums of files, and what a manifest knows of them."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

#: XXH3 finds damage as surely as SHA-256, in a tenth of the time. SHA-256 also withstands forgery; archives ask for it.
ALGORITHMS = ("xxh128", "sha256")


def _hasher(algorithm: str) -> Any:
    if algorithm == "sha256":
        return hashlib.sha256()
    import xxhash

    return xxhash.xxh3_128()


class Checksum(NamedTuple):
    """The checksum that a file had at a size and a time of change, in nanoseconds."""

    name: str
    size: int
    modified: int
    algorithm: str
    digest: str

    @staticmethod
    def of(path: Path, name: str, algorithm: str, start: bytes | memoryview = b"") -> Checksum:
        """That of a file, whose `start` need not be read."""
        (hasher := _hasher(algorithm)).update(start)
        with path.open("rb", buffering=0) as file:
            status = os.fstat(file.fileno())
            file.seek(len(start))
            digest = hashlib.file_digest(file, lambda: hasher).hexdigest()
        return Checksum(name, status.st_size, status.st_mtime_ns, algorithm, digest)

    @staticmethod
    def from_json(item: Mapping[str, Any]) -> Checksum:
        algorithm = next((each for each in ALGORITHMS if each in item), "sha256")
        return Checksum(str(item["name"]), int(item["size"]), int(item["modified"]), algorithm, str(item[algorithm]))

    def as_json(self) -> dict[str, Any]:
        return {"name": self.name, "size": self.size, "modified": self.modified, self.algorithm: self.digest}


def sha256_of(path: Path) -> str:
    return Checksum.of(path, "", "sha256").digest


class Checker:
    """Tells what files hold. One whose size and time are `known` is trusted, and any other is read through."""

    def __init__(self, known: Mapping[str, Sequence[Checksum]]) -> None:
        self._known = known
        #: What reading files has shown that was not known.
        self.learnt: list[Checksum] = []

    def digests(self, path: Path, name: str, *, thorough: bool = False, wanted: str | None = None) -> set[str] | None:
        """A file's digest by each algorithm that it is known by, and by the one that is `wanted`.

        None if there is no such file. It is empty for a file that cannot be read, or is unlike any that is known.
        """
        try:
            status = path.stat()
            known = [each for each in self._known.get(name, ()) if each.size == status.st_size]
            digests = set()
            for algorithm in {each.algorithm for each in known} | ({wanted} if wanted else set()):
                same = {each.digest for each in known if each[2:4] == (status.st_mtime_ns, algorithm)}
                if len(same) != 1 or thorough:
                    found = Checksum.of(path, name, algorithm)
                    self.learnt += [found] * (found not in known)
                    same = {found.digest}
                digests |= same
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError:
            return set()
        return digests
