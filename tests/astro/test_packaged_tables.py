"""The packaged IERS tables are read as Python's `float` reads them."""

from pathlib import Path

import astropy_iers_data
import numpy as np
import pytest

from gpugeo.astro import iers


def test_every_final_row_has_the_bits_of_float():
    earth = iers.packaged_earth_orientation()
    lines = Path(astropy_iers_data.IERS_B_FILE).read_text().splitlines()
    rows = np.array([[float(word) for word in line.split()[4:8]] for line in lines if line[0] != "#"])
    rows = rows[rows[:, 0] >= earth.mjd[0]]
    read = np.transpose([earth.mjd, earth.pole_x, earth.pole_y, earth.ut1_minus_utc])
    assert len(rows) > 18_000
    assert read[: len(rows)].tobytes() == rows.tobytes()


@pytest.mark.parametrize(
    "texts", [[" -.125", "12.007", "+0.300"], [" 1.25", "-12.5"], ["1.5e3", "2.5e1"], ["1.5 ", "2.25"]]
)
def test_numbers_in_any_layout(texts):
    characters = np.array(texts, "S").view(np.uint8).reshape(len(texts), -1)
    assert iers._decimals(characters).tolist() == [float(text) for text in texts]
