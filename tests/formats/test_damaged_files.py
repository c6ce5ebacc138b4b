"""Whatever is done to a file, its reader gives a result that can be used, or our own error."""

import contextlib
import os
import random
import re
import warnings

import numpy as np
import pytest

import gpugeo
from gpugeo.astro.frames import EarthRotation
from gpugeo.formats.iers import load_earth_orientation, load_leap_seconds
from gpugeo.formats.scan_times import read_clock, read_scan_times
from gpugeo.spacecraft.orbit.base import in_earth_orbit
from gpugeo.text_file import read_text
from tests.formats import makers
from tests.formats.makers import EARTH, LEAPS, T0, write

#: Set GPUGEO_DAMAGED_FILES for a longer search.
TRIALS = int(os.environ.get("GPUGEO_DAMAGED_FILES", "50"))
SECONDS = np.arange(7) * 60.0
DATES = makers.dates(SECONDS)
WORDS = [
    *(
        "",
        " ",
        "\n",
        "\t",
        ",",
        ";",
        '"',
        "=",
        "#",
        "<",
        ">",
        "[",
        "{",
        "-",
        ".",
        ":",
        "\0",
        "é",
        "\u0663",
        "²",
        "%s",
        "{0}",
    ),
    *(
        "0",
        "9" * 30,
        "1e308",
        "-1e999",
        "1e-320",
        "nan",
        "inf",
        "null",
        "[]",
        "0000",
        "9999",
        "60",
        "META_START",
        "&a;",
    ),
]


def use_orbit(path):
    orbit = gpugeo.read_orbit(path)
    states = orbit.states(EarthRotation(T0 + SECONDS + 7, EARTH))
    assert (in_earth_orbit(states.position) == (states.error == 0)).all()
    assert (np.diff(orbit.breaks) > 0).all()
    assert all(orbit.explain(T0 + second + 7, LEAPS) for second in SECONDS[states.error != 0][:2])


def use_attitude(path):
    attitude = gpugeo.read_attitude(path)
    assert (np.diff(attitude.knots(np.array([[T0, T0 + 128]]), EARTH).table.starts) >= 0).all()
    assert attitude.explain(T0 + 7, LEAPS)


def use_scan_times(path, units=None):
    with warnings.catch_warnings(action="ignore", category=gpugeo.GeolocationWarning):
        assert np.isfinite(read_scan_times(read_text(path), LEAPS, units)).any()


OEM = makers.oem(makers.oem_segment(SECONDS, INTERPOLATION_DEGREE=7, USEABLE_STOP_TIME=DATES[-1]))
AEM = makers.aem(makers.aem_segment(DATES, [[0, 0.6, 0, 0.8]] * 7, INTERPOLATION_DEGREE=3))
EULER = makers.aem(makers.aem_segment(DATES, [[1, 2, 3]] * 7, ATTITUDE_TYPE="EULER_ANGLE", EULER_ROT_SEQ="313"))
FILES = {
    "TLE": (use_orbit, "NAME\n" + makers.TLE * 2),
    **{f"OMM {form}": (use_orbit, text) for form, text in makers.omm_texts(makers.omm_fields()).items()},
    "OEM": (use_orbit, OEM),
    "OEM xml": (use_orbit, makers.oem_xml(OEM)),
    "SP3": (use_orbit, makers.sp3(SECONDS)),
    "states": (use_orbit, makers.state_table(SECONDS)),
    "AEM": (use_attitude, AEM),
    "AEM of angles": (use_attitude, EULER),
    "AEM xml": (use_attitude, makers.as_xml(AEM, "attitudeState", ("Q1", "Q2", "Q3", "QC"))),
    "attitude": (use_attitude, "time,roll [rad],pitch,yaw\n" + "".join(f"{date},0.1,0.2,0.3\n" for date in DATES)),
    "scan times": (use_scan_times, "\n".join(DATES)),
    "scan counts": (lambda path: use_scan_times(path, "GPS"), "time\n1402704018.0\n1402704019.9\n"),
    "clock": (lambda path: read_clock(read_text(path), LEAPS), f"time;offset\n{DATES[0]};0,5\n{DATES[1]};0,6\n"),
    "C04": (
        lambda path: load_earth_orientation(path, LEAPS).ut1_minus_tai(T0),
        "".join(f"2024 6 {18 + day} {60479 + day} 0.1 0.2 -0.01 0.0\n" for day in range(3)),
    ),
    "finals": (
        lambda path: load_earth_orientation(path, LEAPS).ut1_minus_tai(T0),
        "".join(
            f"24 6{18 + day} {60479 + day}.00 I  0.100000 0.000010  0.200000 0.000010  I-0.0100000\n"
            for day in range(3)
        ),
    ),
    "leap seconds": (load_leap_seconds, "# File expires on 28 June 2027\n57204.0 1 7 2015 36\n57754.0 1 1 2017 37\n"),
}


def damaged(text, chance):
    for _ in range(chance.choice((1, 1, 2, 4))):
        parts = re.findall(chance.choice((r"(?s).", r"[-+.\w]+|[^\w]", r"[-+.\w]+|[^\w]", r".*\n?")), text) or [""]
        at = chance.randrange(len(parts))
        parts[at:] = chance.choices(
            ([chance.choice(WORDS), *parts[at + 1 :]], [chance.choice(parts), *parts[at:]], parts[at + 1 :], []),
            (6, 2, 2, 1),
        )[0]
        text = "".join(parts)
    if chance.random() < 0.5:  # or the checksum would stop nearly all
        text = re.sub(
            r"(?am)^[12] .{67}$", lambda line: makers.with_checksum(line[0]) if line[0].isascii() else line[0], text
        )
    return text


@pytest.mark.parametrize("name", FILES)
def test_damage(tmp_path, name):
    (use, text), chance = FILES[name], random.Random(name)
    use(write(tmp_path, text))
    for _ in range(TRIALS):
        with (
            contextlib.suppress(gpugeo.InputError),
            warnings.catch_warnings(action="ignore", category=gpugeo.GeolocationWarning),
        ):
            use(write(tmp_path, damaged(text, chance)))
