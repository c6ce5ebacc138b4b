"""The one place where users' text files are opened and decoded."""

import codecs
import io
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpugeo.errors import InputError

FilePath = str | os.PathLike[str]

#: The most bytes that a text file may hold, also once it is unpacked: two weeks of attitude at 10 Hz.
MAX_TEXT_BYTES = 1 << 30

_PIECE = 1 << 22
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_KINDS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet: unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet: save it as CSV",
    b"\x89HDF": "an HDF5 file",
    b"\x1f\x9d": "packed with compress: unpack it with gunzip",
    b"BZh91AY": "packed with bzip2: unpack it",
    b"\xfd7zXZ": "packed with xz: unpack it",
}
# What word processors and web pages put in place of plain spaces, line ends and minus signs.
_LOOK_ALIKES = {
    " ": "[\u00a0\u2000-\u200a\u202f\u205f\u3000]",
    "": "[\u00ad\u200b\u200e\u200f\u2060\ufeff]",
    "\n": "[\u0085\u2028\u2029]",
    "-": "[\u2011\u2212]",
}
# A spreadsheet writes these in place of a value, so they do not start a comment.
_SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!")


@dataclass(frozen=True)
class TextFile:
    """The decoded content of a file, with what is needed to name it in errors and in provenance.

    `guessed` is true if the file is not Unicode, and was read as Windows-1252: only its ASCII can be trusted.
    """

    path: Path
    text: str
    sha256: str
    guessed: bool = False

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

    def describe(self) -> dict[str, str]:
        """Name and checksum, for provenance."""
        return {"file": self.path.name, "sha256": self.sha256}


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
    try:
        with path.open("rb") as file:
            _check_size(path, os.fstat(file.fileno()).st_size)
            stored = _read_within_limit(path, file)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    text, guessed = _decode(path, _gunzip(path, stored) if stored.startswith(b"\x1f\x8b") else stored)
    return TextFile(path, _plain(text), hashlib.sha256(stored).hexdigest(), guessed)


def _check_size(path: Path, size: int, when: str = "") -> None:
    if size > MAX_TEXT_BYTES:
        raise InputError(f"{path}: is larger{when} than the limit of {MAX_TEXT_BYTES >> 20} MiB for a text file")


def _read_within_limit(path: Path, file: io.BufferedIOBase) -> bytes:
    """All bytes of a file, whose size may not be known beforehand if it is a pipe."""
    pieces, size = [], 0
    while piece := file.read(_PIECE):
        pieces.append(piece)
        _check_size(path, size := size + len(piece))
    return b"".join(pieces)


def _gunzip(path: Path, packed: bytes) -> bytes:
    from isal import igzip, isal_zlib

    damaged: Any = (OSError, EOFError, isal_zlib.error)

    try:
        # The size that the file states may be false or have wrapped round, so it is measured before anything is kept.
        with igzip.open(io.BytesIO(packed)) as file:
            size = 0
            while piece := file.read(_PIECE):
                _check_size(path, size := size + len(piece), ", once unpacked,")
        return igzip.decompress(packed)
    except damaged as error:
        raise InputError(f"{path}: the gzip data are damaged or cut short: {error}") from None


def _decode(path: Path, data: bytes) -> tuple[str, bool]:
    for start, kind in _OTHER_KINDS.items():
        if data.startswith(start):
            raise InputError(f"{path}: not a text file; it is {kind}")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and len(data) >= 4:  # UTF-16 without a mark has a zero in every other byte
        zeros = "".join("x" if byte else "0" for byte in data[:4])
        encoding = {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros, encoding)
    try:
        text, guessed = data.decode(encoding), False
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path}: is damaged: byte {error.start} is not {encoding.upper()} text") from None
        text, guessed = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True
    if (place := text.find("\0")) >= 0:
        raise InputError(f"{path}: not a text file, or damaged: it has a zero byte after {place} characters")
    return text, guessed


def _plain(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        for plain, pattern in _LOOK_ALIKES.items():
            text = re.sub(pattern, plain, text)
    if fenced := re.fullmatch(r"(\s*)```\w*(\n.*\n)```\s*", text, re.DOTALL):  # pasted from Markdown
        text = fenced[1] + fenced[2]
    return text.rstrip("\x1a")  # DOS's end of file
