"""The satellites that carry the built-in instruments, and the names that files give them."""

import re
from collections.abc import Iterable
from typing import NamedTuple


class Catalogued(NamedTuple):
    """A satellite's NORAD catalogue number, and its names: the usual one first, its international designator last."""

    number: int
    names: tuple[str, ...]


#: The numbers are those of pyorbital's platforms.txt, the SPASE registry of observatories and published element sets.
SATELLITES = tuple(
    Catalogued(number, tuple(names.split()))
    for number, names in {
        18123: "F08 DMSP-F08 1987-053A",
        20978: "F10 DMSP-F10 1990-105A",
        21798: "F11 DMSP-F11 1991-082A",
        23533: "F13 DMSP-F13 1995-015A",
        24753: "F14 DMSP-F14 1997-012A",
        25991: "F15 DMSP-F15 1999-067A",
        28054: "F16 DMSP-F16 2003-048A",
        29522: "F17 DMSP-F17 2006-050A",
        35951: "F18 DMSP-F18 2009-057A",
        39630: "F19 DMSP-F19 2014-015A",
        11060: "TIROS-N 1978-096A",
        11416: "NOAA-6 1979-057A",
        12553: "NOAA-7 1981-059A",
        13923: "NOAA-8 1983-022A",
        15427: "NOAA-9 1984-123A",
        16969: "NOAA-10 1986-073A",
        19531: "NOAA-11 1988-089A",
        21263: "NOAA-12 1991-032A",
        23455: "NOAA-14 1994-089A",
        25338: "NOAA-15 1998-030A",
        26536: "NOAA-16 2000-055A",
        27453: "NOAA-17 2002-032A",
        28654: "NOAA-18 2005-018A",
        33591: "NOAA-19 2009-005A",
        29499: "Metop-A 2006-044A",
        38771: "Metop-B 2012-049A",
        43689: "Metop-C 2018-087A",
        37849: "Suomi-NPP NPP S-NPP 2011-061A",
        43013: "NOAA-20 JPSS-1 J01 2017-073A",
        54234: "NOAA-21 JPSS-2 J02 2022-150A",
        25994: "Terra EOS-Terra 1999-068A",
        27424: "Aqua EOS-Aqua 2002-022A",
        38337: "GCOM-W1 GCOM-W Shizuku 2012-025A",
        25063: "TRMM 1997-074A",
        39574: "GPM GPM-Core 2014-009C",
    }.items()
)


def plain_platform_name(name: str) -> str:
    """What is left of a name without case, punctuation, leading zeros, a remark in brackets and DMSP's block.

    >>> plain_platform_name("F-08"), plain_platform_name("MetOp B"), plain_platform_name("DMSP 5D-3 F17 (USA 191)")
    ('f8', 'metopb', 'dmspf17')
    """
    name = re.sub(r"(?<=dmsp)[\W_]*5d[\W_]?\d|(?<=\S) +[(\[][^()\[\]]*[)\]]", "", name.casefold())
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"[\W_]", "", name))


_BY_LABEL = {plain_platform_name(label): each for each in SATELLITES for label in (str(each.number), *each.names)}


def catalogued(labels: Iterable[str | int | None]) -> Catalogued | None:
    """The satellite that the first known one among some numbers and names stands for.

    >>> catalogued([99999, "METOP-B"]).number
    38771
    """
    return next(filter(None, (_BY_LABEL.get(plain_platform_name(str(label))) for label in labels)), None)
