"""What a granule was made from, reduced to a few short digests.

A fingerprint is a line of words `name=digest`, one for each thing that bears on the granule's files. It is stored, so
what goes into it must not change between versions. An option at its default is left out, so that new ones do no harm.
"""

import functools
import hashlib
import json
import math
import tomllib
from collections.abc import Callable, Container, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from gpugeo.astro.earth_orientation import EarthOrientation
from gpugeo.astro.leap_seconds import DAY
from gpugeo.batch.campaign import GROUPS, Campaign
from gpugeo.batch.checksums import sha256_of
from gpugeo.batch.manifest import Made
from gpugeo.errors import InputError
from gpugeo.file_names import files_named
from gpugeo.formats.heights.files import height_files
from gpugeo.geometry.ellipsoid import WGS84
from gpugeo.instruments.instrument import Instrument
from gpugeo.instruments.reader import built_in_names, read_instrument
from gpugeo.job.options.span import Span
from gpugeo.spacecraft.orbit.base import Orbit
from gpugeo.swath.ephemeris import CELL

#: Metres on the ground by which newer Earth orientation must differ before a granule is made again.
EARTH_TOLERANCE = 1.0
#: Options that count by their effect on each granule, and the back end, which only changes the rounding.
_NOT_SETTINGS = ("instrument", "orbit", "eop", "leap_seconds", "backend", *Span.specs())
_REMARKS = ("description", "checked_against", "checked_to", "aliases", "catalogue_number", "reverses")
#: Heights in files of more bytes than this are known by their sizes and times of change, so that no shard reads them.
_HEIGHTS, _MOST_HASHED, _BY_DATE = ("dem", "geoid"), 64 << 20, "_files"
_METRES_PER_SECOND_OF_UT1 = 465.1
_JSON = json.JSONEncoder(sort_keys=True, default=str)


def _digest(value: Any) -> str:
    return hashlib.sha256(_JSON.encode(value).encode()).hexdigest()[:16]


def _setting(name: str, value: Any) -> tuple[str, Any]:
    """The word for an option, and its value, with the checksums of files in place of their paths."""
    if name == "fallback_orbit":  # these count as part of the orbit
        return name, len(value)
    if not isinstance(value, Path | tuple):
        return name, value.replace(" ", "") if isinstance(value, str) else value
    try:
        files = height_files(value) if name in _HEIGHTS else files_named(value)
        statuses = [path.stat() for path in files]
        if name in _HEIGHTS and sum(status.st_size for status in statuses) > _MOST_HASHED:
            return name + _BY_DATE, [(status.st_size, status.st_mtime_ns // 10**9) for status in statuses]
        return name, list(map(sha256_of, files)) if files[1:] else sha256_of(files[0])
    except OSError as error:
        raise InputError(f"{error.filename or value}: cannot be read: {error.strerror}") from None


def _definition(instrument: Instrument, given: Container[str] = ()) -> dict[str, Any]:
    """The values in an instrument's file, without its remarks and the platforms that it is not on.

    A platform that the orbit named counts only where the options that are `given` leave it an effect.
    """
    values = _without_remarks(tomllib.loads(instrument.definition))
    platform = values.get("platforms", {}).get(instrument.platform)
    if instrument.platform_from_orbit:
        platform = {key: value for key, value in platform.items() if key == "swaths" or key not in given} or None
    reverses = any(getattr(swath.scan, "follows_yaw", False) for swath in instrument.swaths.values())
    return values | {"platforms": platform} | ({"reversed": True} if reverses else {})


def _built_in_digest(name: str, platform: str) -> str:
    """For the built-in instrument that completes the model in an input granule, if there is one."""
    if name not in built_in_names():
        return "none"
    instrument = read_instrument(name)
    with suppress(InputError):
        instrument = instrument.on(platform)
    return _digest(_definition(instrument))


def _without_remarks(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {key: _without_remarks(item) for key, item in value.items() if key not in _REMARKS}


class Fingerprints:
    """The fingerprints of a campaign's granules, given its instrument and orbit, if it names them."""

    def __init__(
        self, campaign: Campaign, instrument: Instrument | None, orbit: Orbit | None, earth: EarthOrientation
    ) -> None:
        self._orbit, self._earth = orbit, earth
        self._values = campaign.values
        settings = dict(
            _setting(name, campaign.values[name])
            for group in GROUPS
            for name, spec in group.specs().items()
            if spec.changes_result and name not in _NOT_SETTINGS
            if campaign.values.get(name, getattr(group, name)) != getattr(group, name)
        )
        settings |= {name: campaign.values[name] for name in ("name", "attributes") if campaign.values.get(name)}
        if instrument is not None:
            settings["instrument"] = _definition(instrument, campaign.values)
        self._settings = {name: _digest(value) for name, value in settings.items()}
        self._days, self._built_in = functools.cache(self._on_days), functools.cache(_built_in_digest)

    def of(
        self, span: tuple[float, float], content: Mapping[str, Any], instrument: str, platform: str
    ) -> tuple[str, tuple[float, ...]]:
        """The fingerprint and the Earth's orientation for scans over a span. `content` says which scans they are."""
        earth, time_tables = self._days(span[0] // DAY, span[1] // DAY)
        digests = self._settings | {name: _digest(value) for name, value in content.items()}
        digests["time_tables"] = time_tables
        if "instrument" not in digests:
            digests["instrument"] = self._built_in(instrument, platform)
        if self._orbit is not None:
            # Scans run on a little, and a change of element set alters the fit of the whole cell that it falls in.
            described = self._orbit.describe(span[0] - 2 * CELL, span[1] + 2 * CELL)
            orbits = described, *described.get("fallbacks", ())
            digests["orbit"] = _digest([each.get("element_sets") or each.get("sha256") or each for each in orbits])
        return " ".join(f"{name}={value}" for name, value in sorted(digests.items())), earth

    def _on_days(self, first: float, last: float) -> tuple[tuple[float, ...], str]:
        """The Earth's orientation at the first noon, in metres on the ground, and a digest of the two days.

        That holds TAI - UTC, and whether the tables cover the day.
        """
        earth, noon = self._earth, (first + 0.5) * DAY
        pole = (angle * WGS84.semimajor_axis for angle in earth.pole(noon))
        metres = tuple(round(float(each), 3) for each in (earth.ut1_minus_tai(noon) * _METRES_PER_SECOND_OF_UT1, *pole))
        days = [(float(earth.leap_seconds.offset(day)), bool(earth.covers((day + 1) * DAY))) for day in (first, last)]
        return metres, _digest(days)

    def changes(self, made: Made, content: Mapping[str, Any], digests_of: Callable[[Path], set[str]]) -> list[str]:
        """The names of what has changed since a granule was made.

        `digests_of` gives the SHA-256 of a file. It is asked only for large heights that version 0.1 hashed whole.
        """
        fingerprint, earth = self.of(made.span, content, made.instrument, made.platform)
        now, then = (
            dict(word.partition("=")[::2] for word in each.split()) for each in (fingerprint, made.fingerprint)
        )
        for name in _HEIGHTS:
            is_large_file = name + _BY_DATE in now and isinstance(self._values[name], Path)
            if is_large_file and name in then and then[name] in map(_digest, digests_of(self._values[name])):
                del then[name], now[name + _BY_DATE]
        changed = {name.removesuffix(_BY_DATE) for name, _ in now.items() ^ then.items()}
        moved = len(earth) != len(made.earth) or math.dist(earth, made.earth) > EARTH_TOLERANCE
        return sorted(changed | ({"time_tables"} if moved else set()))
