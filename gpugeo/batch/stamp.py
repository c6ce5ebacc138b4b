"""The attribute by which a campaign knows its own files, also those that a killed run did not get to record."""

import json
import os
from pathlib import Path
from typing import Any

from gpugeo.batch.campaign import Campaign
from gpugeo.formats.hdf5.output import open_hdf5, text_attribute

STAMP = "gpugeo_campaign"


def read_stamp(path: Path) -> dict[str, Any] | None:
    """A file's stamp: empty for an HDF5 file that has none, and None for a file that cannot be read."""
    try:
        with open_hdf5(path) as file:
            return dict(json.loads(text_attribute(file, STAMP) or "{}"))
    except (ValueError, TypeError, KeyError, RuntimeError):
        return None


def obstacle(campaign: Campaign, name: str, key: str, original: str | None, *, recorded: bool) -> str | None:
    """Why the granule with a key may not take a name, if that is so.

    `original` is the path of its input, if it has one, and `recorded` whether the campaign once made such a file.
    """
    path = campaign.output / name
    if not os.path.lexists(path):
        return None
    if path.is_dir():
        return f"{name} is a folder"
    if original and os.path.realpath(original) == os.path.realpath(path):
        return f"{name} is the input itself; change name or output"
    if campaign.overwrite:
        return None
    stamp = read_stamp(path)
    if stamp is None and recorded:
        return None
    if not stamp:
        return f"{name} exists and is not from this campaign; use --overwrite to replace it"
    if not campaign.owns(owner := str(stamp.get("campaign"))):
        return f"{name} belongs to the campaign {owner}; change name or output, or use --overwrite to replace it"
    if original and stamp.get("granule") != key:
        return f"{name} was made from the input {stamp.get('granule')}; change name, or use --overwrite to replace it"
    return None
