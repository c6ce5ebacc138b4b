"""CCSDS Attitude Ephemeris Messages, versions 1 and 2.

Quaternions and Euler angles turn the axes of one frame into those of the other, from A to B unless ATTITUDE_DIR says
B2A. Euler angles come in the order of their sequence, unless they are labelled with their axes.
Rates and derivatives are not used.
"""

import re
import warnings

import numpy as np

from gpugeo.astro.frames import FRAMES
from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.errors import GeolocationWarning
from gpugeo.formats.attitude.samples import AGREEMENT, normalised
from gpugeo.formats.text.ccsds import blocks_of_satellite, read_blocks
from gpugeo.formats.text.ccsds_block import Block
from gpugeo.formats.text.ccsds_xml import AXIS_OF
from gpugeo.formats.text.cells import Cells
from gpugeo.formats.text.frame_names import find_frame
from gpugeo.geometry.arrays import Floats
from gpugeo.geometry.rotation import EULER_SEQUENCES, Quaternion, euler_matrix
from gpugeo.spacecraft.attitude.axes import LOCAL_FRAMES
from gpugeo.spacecraft.attitude.base import in_parts, known_angles
from gpugeo.spacecraft.attitude.quaternions import QuaternionAttitude, QuaternionSegment
from gpugeo.text_file import TextFile, quoted

#: How many numbers a record of each type has.
_TYPES = {"QUATERNION": 4, "QUATERNION/DERIVATIVE": 8, "QUATERNION/RATE": 7, "QUATERNION/ANGVEL": 7}
_TYPES |= {"EULER_ANGLE": 3, "EULER_ANGLE/DERIVATIVE": 6, "EULER_ANGLE/RATE": 6, "EULER_ANGLE/ANGVEL": 6}


def read_aem(file: TextFile, satellite: str | int | None, leap_seconds: LeapSeconds) -> QuaternionAttitude:
    """The segments of one object. Whichever of the two frames is not a reference frame is taken as its body."""
    blocks, segments = blocks_of_satellite(read_blocks(file, "AEM"), satellite, check_single=False), []
    for block in blocks:
        block.require_earth("EARTH")
        frame, body, from_body = _frames(block)
        if (frame, body) != _frames(blocks[0])[:2]:
            raise block.error("this segment relates other frames than the first; split the file")
        times, quaternions = _quaternions(block, leap_seconds)
        if len(times) >= 2:
            smooth = block.word("INTERPOLATION_METHOD", "") != "LINEAR" and (block.degree or 1) > 1
            quaternions[:, 1:] *= -1 if from_body else 1
            segments.append(QuaternionSegment(times, quaternions, block.span(times, leap_seconds), smooth))
    if not segments:
        raise file.error("no segment has two attitudes or more, which interpolation needs")
    if len(segments) < len(blocks):
        message = f"{file.path}: left out {len(blocks) - len(segments)} segment(s) with fewer than two attitudes"
        warnings.warn(message, GeolocationWarning, stacklevel=2)
    return QuaternionAttitude(segments, frame, file.describe() | {"body": body})


def _frames(block: Block) -> tuple[str, str, bool]:
    """The reference frame, the name of the body's, and whether the records turn the body's into the other."""
    names = block.word("REF_FRAME_A"), block.word("REF_FRAME_B")
    a, b = (find_frame(name, local=True) for name in names)
    if bool(a) == bool(b):
        raise block.error(
            f"the frames are {quoted(names[0])} and {quoted(names[1])}, but one must be the spacecraft's"
            f" and the other one of {', '.join((*FRAMES, *LOCAL_FRAMES))}"
        )
    backwards = block.choice("ATTITUDE_DIR", ("A2B", "B2A"), _from_version_2(block, "A2B")) == "B2A"
    return a or b or "", names[bool(a)], backwards == bool(a)


def _from_version_2(block: Block, fixed: str) -> str | None:
    """What later versions have fixed, and version 1 must state."""
    return fixed if re.match(r"[2-9]", block.version) else None


def _quaternions(block: Block, leap_seconds: LeapSeconds) -> tuple[Floats, Floats]:
    """The times, and unit quaternions with the scalar first."""
    kind = block.word("ATTITUDE_TYPE").replace(" ", "_")
    widths = (_TYPES.get(kind) or _TYPES[block.choice("ATTITUDE_TYPE", _TYPES)],)
    if kind.startswith("EULER"):
        sequence = block.word("EULER_ROT_SEQ").translate(str.maketrans("XYZ", "123", "- "))
        if sequence not in EULER_SEQUENCES:
            raise block.error(f"EULER_ROT_SEQ {quoted(block.word('EULER_ROT_SEQ'))} is not a sequence like 321 or ZYX")
        _follow_labels(block, sequence)
        _, times, angles = block.samples(list(AXIS_OF), widths, leap_seconds, AGREEMENT)

        def convert(first: int, stop: int) -> Floats:
            scalar, vector = Quaternion.from_matrix(euler_matrix(sequence, list(known_angles(angles[first:stop]).T)))
            return np.stack([scalar, *vector], axis=1)

        return times, in_parts(convert, 0, len(times), len(times)) if len(times) else np.empty((0, 4))
    last = (
        bool(block.rows)
        and block.choice("QUATERNION_TYPE", ("FIRST", "LAST"), _from_version_2(block, "LAST")) == "LAST"
    )
    names = ("Q1", "Q2", "Q3", "QC") if last else ("QC", "Q1", "Q2", "Q3")
    rows, times, values = block.samples(names, widths, leap_seconds, np.radians(AGREEMENT / 2))
    return times, normalised(rows, np.roll(values, 1, axis=1) if last else values)


def _follow_labels(block: Block, sequence: str) -> None:
    """Put the angles of each record in the order of the sequence, if they are labelled with their axes."""
    if not block.named.keys() >= AXIS_OF.keys() or not block.named.keys() & AXIS_OF.values():
        return
    axes, columns = sequence.translate(str.maketrans("123", "XYZ")), [Cells() for _ in AXIS_OF]
    labels = zip(*(block.named.get(name) or [""] * len(block.lines) for name in AXIS_OF.values()), strict=True)
    for line, given, angles in zip(
        block.lines, labels, zip(*map(block.named.__getitem__, AXIS_OF), strict=True), strict=True
    ):
        in_order = all(label in ("", axis) for label, axis in zip(given, axes, strict=True))
        if not in_order and (len(set(axes)) < 3 or sorted(given) != sorted(axes)):
            cause = (
                f"the angles are labelled {quoted(', '.join(given))}, but EULER_ROT_SEQ turns about {', '.join(axes)}"
            )
            raise block.file.error(cause, line)
        for column, axis, angle in zip(columns, axes, angles, strict=True):
            column.append(angle if in_order else angles[given.index(axis)])
    block.named |= dict(zip(AXIS_OF, columns, strict=True))
