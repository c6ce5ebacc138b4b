"""From a file's bytes to plain text."""

import codecs
import re
from pathlib import Path

from gpugeo.errors import InputError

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


class Decoder:
    """Decodes a file piece by piece, in the encoding that its first bytes show."""

    def __init__(self, path: Path) -> None:
        self._path, self._encoding, self._bytes, self._characters, self.guessed = path, "", 0, 0, False

    def _begin(self, data: bytes) -> None:
        for start, kind in _OTHER_KINDS.items():
            if data.startswith(start):
                raise InputError(f"{self._path}: not a text file; it is {kind}")
        zeros = "".join("x" if byte else "0" for byte in data[:4])  # UTF-16 has a zero in every other byte
        unmarked = {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros, "utf-8")
        self._encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), unmarked)
        self._decoder = codecs.getincrementaldecoder(self._encoding)()

    def decode(self, data: bytes, *, final: bool = False) -> str:
        if not self._encoding:
            self._begin(data)
        try:
            text = self._decoder.decode(data, final)
        except UnicodeDecodeError as error:
            if self._encoding != "utf-8":
                place = f"byte {self._bytes + error.start}"
                raise InputError(f"{self._path}: is damaged: {place} is not {self._encoding.upper()} text") from None
            text, self.guessed = error.object.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True
            self._decoder.reset()
        if (zero := text.find("\0")) >= 0:
            place = f"after {self._characters + zero} characters"
            raise InputError(f"{self._path}: not a text file, or damaged: it has a zero byte {place}")
        self._bytes, self._characters = self._bytes + len(data), self._characters + len(text)
        return text


def plain_text(text: str) -> str:
    """The text with plain line ends, spaces and minus signs."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        for plain, pattern in _LOOK_ALIKES.items():
            text = re.sub(pattern, plain, text)
    return text.rstrip("\x1a")  # DOS's end of file
