"""CCSDS Orbit Ephemeris Messages, versions 1 to 3."""

import numpy as np

from gpugeo.astro.leap_seconds import DAY, LeapSeconds
from gpugeo.errors import within
from gpugeo.formats.orbit.join import SAME_STATE
from gpugeo.formats.text.ccsds import blocks_of_satellite, read_blocks
from gpugeo.formats.text.ccsds_block import Block
from gpugeo.formats.text.frame_names import orbit_frame
from gpugeo.spacecraft.orbit.base import Satellite
from gpugeo.spacecraft.orbit.sampled import SampledOrbit, Segment
from gpugeo.text_file import TextFile

_STATE = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
#: A lower degree than 7 would lose metres to kilometres for nothing, and a higher one than 15 only amplifies rounding.
_LOWEST_DEGREE, _HIGHEST_DEGREE = 7, 15


def read_oem(file: TextFile, satellite: str | int | None, leap_seconds: LeapSeconds) -> SampledOrbit:
    """The segments of one object. Accelerations and covariances are not used."""
    blocks = blocks_of_satellite(read_blocks(file, "OEM"), satellite)
    segments = [_segment(block, leap_seconds) for block in blocks]
    if not any(segments):
        raise file.error("no segment has two states or more, which interpolation needs")
    identity = Satellite.of(block.word(key, "") for block in blocks for key in ("OBJECT_ID", "OBJECT_NAME"))
    return SampledOrbit([segment for segment in segments if segment], file.describe(), identity)


def _segment(block: Block, leap_seconds: LeapSeconds) -> Segment | None:
    block.require_earth()
    name = block.word("REF_FRAME")
    with within(f"{block.file.path}, line {block.line}"):
        frame = orbit_frame(name)
    _, times, states = block.samples(_STATE, (6, 9), leap_seconds, SAME_STATE / 1e3)
    if len(times) < 2:
        return None
    epoch = block.time("REF_FRAME_EPOCH", leap_seconds) if frame in ("TOD", "TEME") else None
    if epoch is not None and not times[0] - DAY <= epoch <= times[-1] + DAY:
        raise block.error(
            f"REF_FRAME_EPOCH is far from the states: a {frame} frame frozen at an epoch is not supported"
        )
    hermite = block.word("INTERPOLATION", "").startswith("HERMIT")
    degree = min(max(block.degree or 0, _LOWEST_DEGREE), _HIGHEST_DEGREE)
    points = degree // 2 + 1 if hermite else degree + 1
    with np.errstate(over="ignore"):
        positions, velocities = states[:, :3] * 1e3, states[:, 3:] * 1e3
    return Segment(times, positions, velocities, frame, block.span(times, leap_seconds), points, hermite)
