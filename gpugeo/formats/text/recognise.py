"""Telling the kind of a text file by its content."""

import re

from gpugeo.text_file import TextFile

_TOP = 1 << 16


def ccsds_kind(file: TextFile, *wanted: str) -> str | None:
    """Which CCSDS message a file is in KVN or XML, such as OEM. In an NDM of several, a wanted one goes first."""
    top = file.top[:_TOP]
    if top.lstrip().startswith("<"):
        tag = r"<(?:\w+:)?({})[\s>]"
        pieces = file.pieces() if re.search(tag.format("ndm"), top) else [top]
        match = next(filter(None, (re.search(tag.format("|".join(wanted).lower()), each) for each in pieces)), None)
        match = match or re.search(tag.format("o[emcp]m|a[epc]m"), top, re.IGNORECASE)
    elif "_" not in top or "=" not in top:  # far quicker than the search
        return None
    else:
        match = re.search(r"^[ \t]*CCSDS_([A-Z]{3})_VERS[ \t]*=", top, re.MULTILINE | re.IGNORECASE)
    return match[1].upper() if match else None


def orbit_kind(file: TextFile) -> str | None:
    """A kind of CCSDS message, or SP3, JSON, TLE, OMM CSV or HTML; None for anything else."""
    top = file.top[:_TOP]
    marks = {
        "HTML": r"\A\s*<(?i:!doctype html|html)",
        "SP3": r"^[ \t]*#[a-dA-D][PV ]\d{4} .*\n\s*##",
        "JSON": r"\A\s*((#|//).*\n\s*)*(\[\s*[{\]]|\{)",
        "TLE": r"^[ \t]*[12] [ \w]{4}\d[A-Z ] ?.{22}",
        "OMM CSV": r"(?i)mean[ _]?motion\W{0,4}[,;\t|]|[,;\t|]\W{0,4}mean[ _]?motion",
    }
    return ccsds_kind(file, "OEM", "OMM") or next(
        (kind for kind, mark in marks.items() if re.search(mark, top, re.MULTILINE)), None
    )
