"""Archives of element sets that follow one satellite, as a tracking network would publish them."""

import math

import numpy as np
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

#: Days from SGP4's epoch to 2024-06-18.
FIRST_DAY = 27198.0


def archive(days, seed=0, burns=(), first_day=FIRST_DAY, count=1000):
    """A `Satrec` for each of some days. Each is up to 1 km off, and `burns` are days and m/s along the track."""
    random, records, before = np.random.default_rng(seed), [], 0.0
    node, perigee, anomaly, motion = 3.0, 1.5, 4.7, 14.14 * math.tau / 1440
    for day, push in sorted([*((day, None) for day in days), *burns], key=lambda event: event[0]):
        last = record(0.0, node, perigee, anomaly, motion)
        minutes, before = (day - before) * 1440, day
        node, perigee = node + last.nodedot * minutes, perigee + last.argpdot * minutes
        anomaly += last.mdot * minutes
        if push is None:
            records.append(record(first_day + day, node, perigee, anomaly + random.uniform(-1, 1) / 7200, motion))
            records[-1].revnum = (count + int((perigee + anomaly) // math.tau)) % 100_000
        else:
            motion *= 1 - 3 * push / 7430
    return records


def record(day, node, perigee, anomaly, motion, inclination=1.7235, drag=0.0):
    made, (node, perigee, anomaly) = Satrec(), (angle % math.tau for angle in (node, perigee, anomaly))
    made.sgp4init(WGS72, "i", 99001, day, drag, 0.0, 0.0, 0.001, perigee, inclination, anomaly, motion, node)
    return made


def changed(original, later=0.0, anomaly=0.0, motion=0.0, inclination=0.0, node=0.0, drag=0.0):
    """A set with errors: days of epoch, radians, and a part of the mean motion."""
    day = original.jdsatepoch - 2433281.5 + original.jdsatepochF + later
    angles = original.nodeo + node, original.argpo, original.mo + anomaly
    return record(day, *angles, original.no_kozai * (1 + motion), original.inclo + inclination, drag)


def lines(records):
    return [line for each in records for line in export_tle(each)]
