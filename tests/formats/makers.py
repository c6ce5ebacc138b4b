"""Small files in each format, made from the example orbit."""

import functools

import numpy as np

import gpugeo
from gpugeo.astro.frames import EarthRotation
from gpugeo.astro.iers import packaged_earth_orientation
from gpugeo.astro.time import format_utc, to_tai
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.support import START, conical

EARTH = packaged_earth_orientation()
LEAPS = EARTH.leap_seconds
T0 = to_tai(START, LEAPS)
TLE = EXAMPLE_ORBIT.read_text()
F17 = gpugeo.read_orbit(EXAMPLE_ORBIT)
#: Three pixels at one instant, so that a scan's flags are those of its own time.
SNAPSHOT = conical(pixels=3, step=70.0, sample_time=0.0)


def write(folder, text, name="input.txt"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / name


def dates(seconds, ahead=0.0):
    """ISO dates of seconds after `START`, on a clock that is `ahead` of UTC."""
    return [format_utc(T0 + second + ahead, LEAPS).rstrip("Z") for second in seconds]


def states(seconds, frame="GCRF", orbit=F17):
    """Rows of position and velocity in metres and m/s."""
    rotation = EarthRotation(T0 + np.asarray(seconds, float), EARTH)
    position, velocity = orbit.states(rotation)[:2]
    if frame == "ITRF":
        return np.hstack([position.stacked(), (velocity - rotation.corotation(position)).stacked()])
    back = rotation.to_earth_fixed(frame).T
    return np.hstack([back.apply(position).stacked(), back.apply(velocity).stacked()])


def position_errors(orbit, seconds):
    """Metres between an orbit and the example."""
    return np.linalg.norm((states(seconds, "ITRF", orbit) - states(seconds, "ITRF"))[:, :3], axis=1)


def locate(orbit, seconds, **options):
    swaths = gpugeo.geolocate(SNAPSHOT, orbit, scan_times=dates(seconds), backend="numpy", dtype="float64", **options)
    return swaths["S1"]


def kvn_segment(keys, times, rows, markers=("", "")):
    metadata = "".join(f"{key} = {value}\n" for key, value in keys.items() if value is not None)
    data = "".join(
        f"{time} {' '.join(f'{value:.12f}' for value in row)}\n" for time, row in zip(times, rows, strict=True)
    )
    return f"META_START\n{metadata}META_STOP\n{markers[0]}{data}{markers[1]}"


def oem_segment(seconds, frame="GCRF", ahead=0.0, rows=None, **keys):
    keys = dict(OBJECT_NAME="F17", CENTER_NAME="EARTH", REF_FRAME=frame, TIME_SYSTEM="UTC") | keys
    return kvn_segment(keys, dates(seconds, ahead), (states(seconds, frame) if rows is None else rows) / 1e3)


def oem(*segments):
    return "CCSDS_OEM_VERS = 2.0\nORIGINATOR = TEST\n" + "".join(segments)


def aem_segment(times, rows, **keys):
    keys = dict(REF_FRAME_A="EME2000", REF_FRAME_B="SC_BODY_1", TIME_SYSTEM="UTC", ATTITUDE_TYPE="QUATERNION") | keys
    return kvn_segment(keys, times, rows, ("DATA_START\n", "DATA_STOP\n"))


def aem(*segments, version=2):
    return f"CCSDS_AEM_VERS = {version}.0\n" + "".join(segments)


def as_xml(kvn, record, names):
    """The XML of a message in KVN, whose records have these names for their numbers."""
    head, *lines = kvn.splitlines()
    kind, version = head[6:9].lower(), head.split()[-1]
    marks = {"META_START": "<segment><metadata>", "META_STOP": "</metadata><data>"}
    parts = []
    for line in lines:
        if "=" in line:
            parts.append("<{0}>{1}</{0}>".format(*line.split(" = ")))
        elif line[0].isdigit():
            leaves = (f"<{name}>{word}</{name}>" for name, word in zip(("EPOCH", *names), line.split(), strict=True))
            parts.append(f"<{record}>{''.join(leaves)}</{record}>")
        else:
            parts.append(marks.get(line, ""))
    body = "\n".join(parts).replace("<segment>", "</data></segment><segment>").replace("</data></segment>", "", 1)
    return f'<?xml version="1.0"?>\n<{kind} version="{version}">{body}</data></segment></{kind}>\n'


oem_xml = functools.partial(as_xml, record="stateVector", names=("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"))


def sp3(seconds, velocities=True, system="GPS", ahead=18.0, satellites=("L17",)):
    lines = [
        f"#c{'V' if velocities else 'P'}2024  6 18  0  0  0.00000000     100 ORBIT IGS14 FIT TEST",
        "## 2319 172800.00000000    60.00000000 60479 0.0000000000000",
        f"%c L  cc {system} ccc cccc",
    ]
    for date, row in zip(dates(seconds, ahead), states(seconds, "ITRF"), strict=True):
        *whole, second = date.translate(str.maketrans("-T:", "   ")).split()
        lines.append(f"*  {' '.join(f'{int(word):2}' for word in whole)} {float(second):11.8f}")
        for name in satellites:
            lines.append(f"P{name}" + "".join(f"{value / 1e3:14.6f}" for value in row[:3]) + " 999999.999999")
            lines += [f"V{name}" + "".join(f"{value * 10:14.6f}" for value in row[3:])] * velocities
    return "\n".join([*lines, "EOF\n"])


def state_table(seconds, frame="ITRF", header="time,x [m],y [m],z [m],vx [m/s],vy [m/s],vz [m/s]", scale=1.0):
    rows = (states(seconds, frame) * scale)[:, : header.count(",")]
    body = "".join(
        f"{date}Z,{','.join(f'{value:.7f}' for value in row)}\n" for date, row in zip(dates(seconds), rows, strict=True)
    )
    return f"# frame = {frame}\n{header}\n{body}"


def with_checksum(line):
    return line[:68] + str(sum(int(c) if c.isdigit() else c == "-" for c in line[:68]) % 10)


def element_set(number="29522", epoch=None, anomaly=None, drag=None):
    """The example's two lines, with other values in some fields."""
    one, two = (line[:2] + number + line[7:] for line in TLE.splitlines())
    one = one[:18] + (epoch or one[18:32]) + one[32:53] + (drag or one[53:61]) + one[61:]
    two = two[:43] + (anomaly or two[43:51]) + two[51:]
    return f"{with_checksum(one)}\n{with_checksum(two)}\n"


def omm_fields():
    """The example's element set as the keywords of an OMM."""
    one, two = TLE.splitlines()
    fields = dict(OBJECT_NAME="DMSP F17", NORAD_CAT_ID="29522", EPOCH=format_utc(F17.epochs[0], LEAPS).rstrip("Z"))
    fields |= dict(MEAN_MOTION=two[52:63], ECCENTRICITY=f"0.{two[26:33]}", INCLINATION=two[8:16])
    fields |= dict(RA_OF_ASC_NODE=two[17:25], ARG_OF_PERICENTER=two[34:42], MEAN_ANOMALY=two[43:51])
    return {key: value.strip() for key, value in fields.items()} | dict(
        BSTAR=f"{one[53].strip()}0.{one[54:59]}e{one[59:61]}"
    )


def omm_texts(fields):
    """An OMM in each of its four forms."""
    leaves = "".join(f"<{key}>{value}</{key}>\n" for key, value in fields.items())
    return {
        "kvn": "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in fields.items()),
        "xml": f'<ndm><omm version="2.0"><body><segment>\n{leaves}</segment></body></omm></ndm>',
        "json": "[{" + ",\n".join(f'"{key}": "{value}"' for key, value in fields.items()) + "}]",
        "csv": f"{','.join(fields)}\n{','.join(fields.values())}\n",
    }
