"""CCSDS navigation messages in XML, alone or gathered in an NDM.

A document type is refused, so no entity can be declared, expanded or fetched.
"""

from typing import Any
from xml.parsers import expat

from gpugeo.formats.text.ccsds_block import Block
from gpugeo.formats.text.cells import Cells
from gpugeo.text_file import TextFile, quoted

_RECORDS = ("STATEVECTOR", "ATTITUDESTATE")
_SKIPPED = ("COVARIANCEMATRIX", "ROTATIONRATES", "USERDEFINEDPARAMETERS", "COMMENT")
#: Version 1 of the AEM has other names for the Euler angles.
_RENAMED = {f"ROTATION{axis}": f"ANGLE_{axis}" for axis in "123"}
_ANGLES = ("ANGLE_1", "ANGLE_2", "ANGLE_3", "INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_UNITS = dict.fromkeys("XYZ", "km") | {f"{axis}_DOT": "km/s" for axis in "XYZ"} | dict.fromkeys(_ANGLES, "deg")
_UNITS["MEAN_MOTION"] = "rev/day"
#: The column that holds the axis by which each Euler angle is labelled.
AXIS_OF = {f"ANGLE_{place}": f"AXIS_{place}" for place in "123"}
_COLUMNS = {"EPOCH", "QC", "Q1", "Q2", "Q3", *_UNITS, *AXIS_OF.values()}


class _Reader:
    """Gathers the leaves of each segment: those of its records as columns, and the others as keywords."""

    def __init__(self, file: TextFile, kind: str) -> None:
        self.file, self.kind = file, kind
        self.blocks: list[Block] = []
        self._version: str | None = None  # while inside a message of this kind
        self._block: Block | None = None
        self._record: dict[str, str] | None = None
        self._skipping = ""
        self._names: dict[str, str] = {}
        self._text: list[str] = []
        self.parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._text.append, self._refuse_doctype

    def _refuse_doctype(self, *declaration: Any) -> None:
        raise self.file.error("has a DOCTYPE, which could declare entities; remove it", self.parser.CurrentLineNumber)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag not in self._names:
            name = tag.rpartition(":")[2].upper()
            self._names[tag] = _RENAMED.get(name, name)
        name, line = self._names[tag], self.parser.CurrentLineNumber
        self._text.clear()
        if self._skipping or name in _SKIPPED:
            self._skipping = self._skipping or name
        elif name == self.kind:
            self._version = attributes.get("version", "?")
        elif name == "SEGMENT" and self._version is not None:
            self._block = Block(self.file, line, self._version)
            self.blocks.append(self._block)
        elif name in _RECORDS and self._block and self._record is None:
            self._record = {}
            self._block.lines.append(line)
        elif "units" in attributes and name in _UNITS and attributes["units"].strip().lower() != _UNITS[name]:
            raise self.file.error(f"{name} is in {quoted(attributes['units'])}, but must be in {_UNITS[name]}", line)
        elif "angle" in attributes and name in AXIS_OF and self._record is not None:
            self._record[AXIS_OF[name]] = attributes["angle"].upper().removesuffix("_ANGLE")

    def _end(self, tag: str) -> None:
        name, text = self._names[tag], "".join(self._text).strip()
        self._text.clear()
        if self._skipping:
            self._skipping = "" if name == self._skipping else self._skipping
        elif name == self.kind:
            self._version = None
        elif self._block is None:
            return
        elif self._record is not None and name in _RECORDS:
            self._add_record(self._block, self._record)
            self._record = None
        elif self._record is not None:
            if text and self._record.setdefault(name, text) != text:
                raise self.file.error(f"{quoted(name)} is given twice in one record", self.parser.CurrentLineNumber)
        elif name == "SEGMENT":
            self._block = None
        elif text:
            self._block.set(name, text, self.parser.CurrentLineNumber)

    @staticmethod
    def _add_record(block: Block, record: dict[str, str]) -> None:
        for name in (record.keys() & _COLUMNS) - block.named.keys():
            block.named[name] = Cells([""] * (len(block.lines) - 1))
        for name, column in block.named.items():
            column.append(record.get(name, "").replace("\n", " "))


def xml_blocks(file: TextFile, kind: str) -> list[Block]:
    """The segments of all messages of a kind."""
    reader = _Reader(file, kind)
    try:
        for number, piece in enumerate(file.pieces()):
            reader.parser.Parse(piece if number else piece.lstrip())
        reader.parser.Parse("", True)
    except expat.ExpatError as error:
        raise file.error(f"not valid XML: {expat.ErrorString(error.code)}", error.lineno) from None
    return reader.blocks
