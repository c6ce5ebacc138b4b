"""Reference frames by the names that files give them."""

import re

from gpugeo.astro.frames import FRAMES
from gpugeo.errors import InputError
from gpugeo.text_file import quoted

# All realisations of the ITRF since 1993, and WGS 84, agree to a few centimetres.
_SPELLINGS = {
    "ITRF": r"(ITR[FS]?|IG[SB]|SLRF?|WGS)\d*|ECE?F|ECR",
    "GCRF": r"[GI]CR[FS]\d?",
    "EME2000": r"(EME|J|EMEJ)2000",
    "TOD": r"TOD(EARTH)?",
    "TEME": r"TEME(OFDATE)?",
}
_LOCAL_SPELLINGS = {"LVLH": "LVLH|VVLH", "QSW": "QSW|RSW|RTN|RIC", "TNW": "TNW", "NTW": "NTW", "VNC": "VNC"}


def find_frame(name: str, *, local: bool = False) -> str | None:
    """The one of `FRAMES`, or with `local` also of `LOCAL_FRAMES`, that a name stands for."""
    plain, spellings = re.sub(r"[-_\s]", "", name.upper()), dict(_SPELLINGS)
    if local:
        spellings |= {frame: f"({names})(ROTATING|INERTIAL)?" for frame, names in _LOCAL_SPELLINGS.items()}
    return next((frame for frame, pattern in spellings.items() if re.fullmatch(pattern, plain)), None)


def orbit_frame(name: str) -> str:
    """The one of `FRAMES` that a name stands for.

    >>> orbit_frame("ITRF-93"), orbit_frame("j2000")
    ('ITRF', 'EME2000')
    """
    if frame := find_frame(str(name)):
        return frame
    cause = "could be any of several" if str(name).upper() == "ECI" else "is not supported"
    raise InputError(f"the frame {quoted(name)} {cause}; it must be one of {', '.join(FRAMES)}")
