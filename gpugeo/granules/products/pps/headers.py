"""The `key=value;` texts in a product's attributes."""

import h5py

from gpugeo.formats.hdf5.output import text_attribute
from gpugeo.instruments.instrument import Alignment


def header(target: h5py.HLObject, name: str) -> dict[str, str]:
    """The values of one header; none if it is absent."""
    pairs = (line.partition("=") for line in text_attribute(target, name).split(";"))
    return {key.strip(): value.strip() for key, equals, value in pairs if equals}


def header_alignment(file: h5py.File) -> Alignment | None:
    """The sensor's alignment, if the NavigationRecord states one."""
    record = header(file, "NavigationRecord")
    keys = [f"SensorAlignment{place}Rotation" for place in ("First", "Second", "Third")]
    try:
        first, second, third = (float(record[f"{key}Angle"]) for key in keys)
        return Alignment("".join(record[f"{key}Axis"] for key in keys), (first, second, third))
    except (KeyError, ValueError):
        return None
