"""Tables with the phase at which each scan starts."""

import numpy as np

from gpugeo.formats.text.csv_table import read_csv
from gpugeo.formats.text.header import ANGLE_UNITS
from gpugeo.geometry.arrays import Floats
from gpugeo.text_file import FilePath, read_text


def read_start_phases(path: FilePath) -> Floats:
    """Degrees from the column start_phase, one for each row. An empty value is NaN."""
    table = read_csv(read_text(path), required={"start_phase": ("start_angle",)})
    if table.empty:
        raise table.file.error(
            f"line {table.empty[0]} is empty, but each row stands for a scan: write nan for no phase"
        )
    phases = table.quantity("start_phase", ANGLE_UNITS, "deg", missing=True)
    table.require(~(np.abs(phases) > 720), "start_phase", "is not from -720 to 720 degrees")
    return phases
