"""The one place where users' text files are opened and decoded."""

import io
import os
import re
import stat
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from gpugeo.decoding import Decoder, plain_text
from gpugeo.errors import GeolocationWarning, InputError

FilePath = str | os.PathLike[str]

#: The most bytes that a text file may hold, also once it is unpacked: two weeks of attitude at 10 Hz.
MAX_TEXT_BYTES = 1 << 30
#: The most characters in a line of a table, and at the top of a file by which its kind is told.
MAX_LINE, TOP = 1 << 20, 1 << 18

#: Bytes up to which a file is read at once, and in which a longer one is gone through.
_SHORT, _PIECE = 1 << 22, 1 << 19
# A spreadsheet writes these in place of a value, so they do not start a comment.
_SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!")


class TextFile:
    """The decoded content of a file, with what is needed to name it in errors and in provenance.

    `guessed` is true if the file is not Unicode, and was read as Windows-1252: only its ASCII can be trusted.
    """

    #: Whether `text` costs much time and memory. `top` and `line_groups` never do.
    is_long = False

    def __init__(self, path: Path, text: str, sha256: str, guessed: bool = False) -> None:
        self.path, self.text, self.sha256, self.guessed, self.top = path, text, sha256, guessed, text[:TOP]

    def pieces(self) -> Iterator[str]:
        """The text in pieces, which may end anywhere."""
        return (self.text[first : first + _PIECE] for first in range(0, len(self.text), _PIECE))

    def line_groups(self) -> Iterator[tuple[int, list[str]]]:
        """The lines, some thousands at a time, each group with the number of its first."""
        number, rest = 1, ""
        for piece in self.pieces():
            *lines, rest = (rest + piece).split("\n")
            if len(rest) > MAX_LINE:
                raise self.error(f"is longer than the limit of {MAX_LINE:,} characters a line", number + len(lines))
            yield number, lines
            number += len(lines)
        yield number, [rest] * bool(rest)

    def require_at_most(self, characters: int, kind: str) -> None:
        """Refuse a file that is too long for its kind, without reading the rest of it."""
        size = 0
        for piece in self.pieces():
            if (size := size + len(piece)) > characters:
                raise self.error(f"is larger than the limit of {characters >> 20} MiB for {kind}")

    def content(self) -> tuple[list[int], list[str]]:
        """The numbers of the lines that are neither blank nor `#` comments, and those lines, stripped."""
        lines = [line.strip() for line in self.text.split("\n")]
        numbers = [number for number, line in enumerate(lines, 1) if line and (line[0] != "#" or is_content(line))]
        return numbers, [lines[number - 1] for number in numbers]

    def lines(self) -> list[tuple[int, str]]:
        """The lines of `content`, each with its number."""
        return list(zip(*self.content(), strict=True))

    def error(self, cause: str, line: int | None = None) -> InputError:
        """An error that names this file, and the line if one is given."""
        return InputError(f"{self.path}{'' if line is None else f', line {line}'}: {cause}")

    @property
    def encoding_hint(self) -> str:
        """Words to add to a syntax error that a wrong code page may have caused."""
        return "; it is in an unknown code page: save it as UTF-8" * self.guessed

    def warn_of_code_page(self, names: Iterable[str]) -> None:
        """Warn if any of these names from the file may be garbled."""
        if self.guessed and (name := next((name for name in names if not name.isascii()), None)):
            warnings.warn(
                f"{self.path}: is not UTF-8, and its code page cannot be told. It is read as Windows-1252, so names"
                f" such as {quoted(name)} may be garbled: save it as UTF-8",
                GeolocationWarning,
                stacklevel=2,
            )

    def describe(self) -> dict[str, str]:
        """Name and checksum, for provenance."""
        return {"file": self.path.name, "sha256": self.sha256}


class _LongFile(TextFile):
    """A file that is read only as far as it is needed, and again each time. A pipe's bytes are `kept`."""

    is_long = True

    def __init__(self, path: Path, kept: bytes | None) -> None:
        self.path, self._kept, self.guessed = path, kept, False
        self.top = next(self.pieces())[:TOP]

    def pieces(self) -> Iterator[str]:
        decoder, held = Decoder(self.path), ""
        for data in _unpacked(self.path, self._kept):
            text = held + decoder.decode(data)
            self.guessed |= decoder.guessed
            held = text[max(len(text.rstrip("\r")), len(text) - 2) :]  # the rest of a line end may follow
            yield plain_text(text[: len(text) - len(held)])
        yield plain_text(held + decoder.decode(b"", final=True))

    @cached_property
    def text(self) -> str:  # type: ignore[override]
        return "".join(self.pieces())

    @cached_property
    def sha256(self) -> str:  # type: ignore[override]
        import hashlib

        with _opened(self.path, self._kept) as file:
            return hashlib.file_digest(file, "sha256").hexdigest()


def is_content(line: str) -> bool:
    """Whether a line is neither blank nor a comment."""
    line = line.strip()
    return bool(line) and (line[0] != "#" or line.startswith(_SPREADSHEET_ERRORS))


def quoted(text: object) -> str:
    """A value from a file as a message shows it: in quotes, short, and without control characters."""
    text = str(text)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def read_text(path: FilePath) -> TextFile:
    """Read a text file, plain or gzipped, in any Unicode encoding. Line ends, spaces and minus signs are made plain."""
    import hashlib

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the name of a file, not {type(path).__name__}")
    path = Path(path)
    with _opened(path) as file:
        status = os.fstat(file.fileno())
        _check_size(path, status.st_size)
        if stat.S_ISREG(status.st_mode) and status.st_size > _SHORT:
            return _LongFile(path, None)
        stored = b"".join(_within_limit(path, file))
    data = bytearray()
    for piece in _unpacked(path, stored):
        data += piece
        if len(data) > _SHORT:
            return _LongFile(path, stored)
    decoder = Decoder(path)
    text = plain_text(decoder.decode(bytes(data), final=True))
    if fenced := re.fullmatch(r"(\s*)```\w*(\n.*\n)```\s*", text, re.DOTALL):  # pasted from Markdown
        text = fenced[1] + fenced[2]
    return TextFile(path, text, hashlib.sha256(stored).hexdigest(), decoder.guessed)


@contextmanager
def _opened(path: Path, kept: bytes | None = None) -> Iterator[Any]:
    try:
        with path.open("rb") if kept is None else io.BytesIO(kept) as file:
            yield file
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def _check_size(path: Path, size: int, when: str = "") -> None:
    if size > MAX_TEXT_BYTES:
        raise InputError(f"{path}: is larger{when} than the limit of {MAX_TEXT_BYTES >> 20} MiB for a text file")


def _within_limit(path: Path, file: Any, when: str = "") -> Iterator[bytes]:
    """The bytes of a file whose size is not known beforehand, as that of a pipe or of packed data is not."""
    size = 0
    while piece := file.read(_PIECE):
        _check_size(path, size := size + len(piece), when)
        yield piece


def _unpacked(path: Path, kept: bytes | None) -> Iterator[bytes]:
    with _opened(path, kept) as file:
        packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        if not packed:
            yield from _within_limit(path, file)
            return
        from isal import igzip, isal_zlib

        damaged: Any = (OSError, EOFError, isal_zlib.error)
        try:
            with igzip.open(file) as inner:
                yield from _within_limit(path, inner, ", once unpacked,")
        except damaged as error:
            raise InputError(f"{path}: the gzip data are damaged or cut short: {error}") from None
