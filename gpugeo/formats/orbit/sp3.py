"""SP3 precise orbits, versions a to d. Clocks and accuracies are not used."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from gpugeo.astro.leap_seconds import LeapSeconds
from gpugeo.formats.orbit.join import SAME_POSITION
from gpugeo.formats.text.columns import Columns, in_time_order
from gpugeo.formats.text.frame_names import find_frame
from gpugeo.formats.text.satellites import choose_satellite
from gpugeo.geometry.arrays import Floats
from gpugeo.spacecraft.orbit.base import Satellite
from gpugeo.spacecraft.orbit.sampled import SampledOrbit, Segment
from gpugeo.text_file import TextFile, quoted

#: Each time system as one of ours, and the seconds by which it runs behind that. Versions a and b have only "ccc".
_SYSTEMS = dict.fromkeys(("GPS", "GAL", "QZS", "IRN", "CCC", ""), ("GPS", 0.0))
_SYSTEMS |= {"BDT": ("GPS", 14.0), "TAI": ("TAI", 0.0), "UTC": ("UTC", 0.0)}
_POINTS = 10
_MANOEUVRE = 78

#: The line number, the epoch and the text of a record.
Record = tuple[int, int, str]


def read_sp3(file: TextFile, satellite: str | int | None, leap_seconds: LeapSeconds) -> SampledOrbit:
    """The states of one satellite, by its name in the file, like G01 or L56. A manoeuvre starts a new segment."""
    epoch_lines, epochs = [], []
    records: dict[str, dict[str, list[Record]]] = defaultdict(lambda: {"P": [], "V": []})
    for number, line in enumerate(file.text.split("\n"), 1):
        line = line.strip()
        if line.startswith("*"):
            epoch_lines.append(number)
            epochs.append(line)
        elif epochs and line.startswith(("P", "V")):
            if len(line) < 46:
                raise file.error("the record is cut short", number)
            records[line[1].replace(" ", "G") + line[2:4].replace(" ", "0")][line[0]].append(
                (number, len(epochs) - 1, line)
            )
        elif epochs and line and not line.startswith(("E", "/*", "#", "+", "%")):
            raise file.error(f"{quoted(line)} is not a record of SP3", number)
    if not records:
        raise file.error("the SP3 file has no position")
    frame, (scale, behind) = _frame(file), _time_system(file)
    clock = _clock(Columns(file, epoch_lines, {"epoch": epochs}), leap_seconds, scale) + behind
    name = choose_satellite(file, dict.fromkeys(records, ()), satellite)
    chosen = records[name]

    at = [epoch for _, epoch, _ in chosen["P"]]
    columns, positions = _vectors(file, chosen["P"], 1e3)
    by_epoch = np.zeros((len(epochs), 3))
    by_epoch[[epoch for _, epoch, _ in chosen["V"]]] = _vectors(file, chosen["V"], 0.1)[1]
    manoeuvres = np.sort(clock[[epoch for _, epoch, line in chosen["P"] if line[_MANOEUVRE : _MANOEUVRE + 1] == "M"]])
    order = in_time_order(columns, clock[at], positions, SAME_POSITION)
    order = order[positions[order].any(axis=1)]  # three zeros stand for a missing value
    times, positions, velocities = clock[at][order], positions[order], by_epoch[at][order]

    segments = []
    for part in np.split(np.arange(len(times)), np.searchsorted(times, manoeuvres)):
        if len(part) >= 2:
            given = velocities[part] if velocities[part].any(axis=1).all() else None
            segments.append(Segment(times[part], positions[part], given, frame, tuple(times[part[[0, -1]]]), _POINTS))
    if not segments:
        raise file.error("has fewer than two positions of the satellite, which interpolation needs")
    return SampledOrbit(segments, file.describe(), Satellite(names=(name,)))


def _clock(epochs: Columns, leap_seconds: LeapSeconds, scale: str) -> Floats:
    """The times of the epochs' lines.

    Some producers round up to hour 24, minute 60 or second 60, and may or may not carry over. The ordinary
    epochs around them tell which.
    """
    dates, carries = zip(*map(_as_date, epochs.cells["epoch"]), strict=True)
    times, carry = replace(epochs, cells={"epoch": list(dates)}).dates("epoch", leap_seconds, scale), np.array(carries)
    if len(ordinary := np.flatnonzero(carry == 0)):
        expected = np.interp(np.arange(len(times)), ordinary, times[ordinary])
        carry = carry * (np.abs(times + carry - expected) < np.abs(times - expected))
    return times + carry


def _as_date(line: str) -> tuple[str, int]:
    """The date with 0 in place of hour 24 and so on, and the seconds that this leaves out. A leap second stays."""
    words = line[1:].split()
    if len(words) != 6:
        return line, 0
    words[5], point, fraction = words[5].partition(".")
    carry, leap = 0, words[2:] in (["30", "23", "59", "60"], ["31", "23", "59", "60"])
    for place, full, seconds in ((3, "24", 86400), (4, "60", 3600), (5, "60", 60)):
        if words[place] == full and not leap:
            words[place], carry = "0", carry + seconds
    return "{}-{}-{}T{}:{:0>2}:{:0>2}".format(*words) + point + fraction, carry


def _vectors(file: TextFile, records: list[Record], unit: float) -> tuple[Columns, np.ndarray]:
    cells = {axis: [line[4 + 14 * k : 18 + 14 * k] for _, _, line in records] for k, axis in enumerate("xyz")}
    columns = Columns(file, [number for number, _, _ in records], cells)
    with np.errstate(over="ignore"):
        return columns, np.stack([columns.numbers(axis) for axis in "xyz"], axis=1) * unit


def _frame(file: TextFile) -> str:
    """The format is Earth-fixed, and names only the realisation; a few producers put inertial axes there."""
    header = re.search(r"^[ \t]*(#[a-dA-D].*)", file.text, re.MULTILINE)
    name = header[1][46:51].strip().upper() if header else ""
    if name.startswith(("ECI", "INER", "MOD")):
        raise file.error(f"the frame {quoted(name)} is not supported")
    return "EME2000" if name.startswith("EME") else find_frame(name) or "ITRF"


def _time_system(file: TextFile) -> tuple[str, float]:
    line = re.search(r"^[ \t]*(%c.*)", file.text, re.MULTILINE)
    name = line[1][9:12].strip().upper() if line else ""
    if name not in _SYSTEMS:
        raise file.error(f"the time system {quoted(name)} is not supported")
    return _SYSTEMS[name]
