"""Files as people and spreadsheets save them."""

import gzip

import numpy as np
import pytest

import gpugeo
from gpugeo import InputError
from gpugeo.job.example import EXAMPLE_ORBIT
from tests.formats.makers import F17, T0, TLE, write

TABLE = "time,roll,pitch,yaw\n2024-06-18T00:00:00Z,0.5,-1.25,180\n2024-06-18T00:00:01.5Z,0.75,-1.5,179.125\n"
HEADER, *ROWS = TABLE.splitlines()
BODY = "\n".join(ROWS)

ANY_TEXT = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: f"# réglé à 5°\n{text}".encode("cp1252"),
    "gzip in two members": lambda text: gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode()),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "non-breaking spaces": lambda text: text.replace(" ", "\u00a0").replace(",", ",\u00a0"),
    "minus signs": lambda text: text.replace("-", "\u2212"),
    "blanks and comments": lambda text: text.replace("\n", "  \n \n# note, with, commas\n"),
    "title": lambda text: f"Roll, pitch and yaw against time\n\n{text}",
    "Markdown": lambda text: f"```\n{text}```\n",
}
TABLES = {
    "case and order": "\n".join(",".join(line.split(",")[::-1]) for line in TABLE.upper().splitlines()),
    "semicolons and decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "tabs": TABLE.replace(",", "\t"),
    "spaces under a commented header": "# " + TABLE.replace(",", "   "),
    "quotes": "\n".join('"' + line.replace(",", '","').replace(".", ",") + '"' for line in TABLE.splitlines()),
    "other columns and empty rows": TABLE.replace("\n", ',"a, b",\n') + ",,,,\nTotal,1.25,,\n",
    "units in the names": f"Time (UTC),roll [deg],pitch_deg,Yaw (°)\n{BODY}",
    "a row of units": f"{HEADER}\nUTC,deg,deg,deg\n{BODY}",
    "a row of dashes": f"{HEADER}\n-,-,-,-\n{BODY}",
    "a column that numbers the packets": f"{HEADER},sequence\n{ROWS[0]},99\n{ROWS[1]},100",
    "other units": f"time [TAI],roll [arcsec],pitch,yaw\n{BODY}".replace("00Z,0.5", "37,1800").replace(
        "01.5Z,0.75", "38.5,2700"
    ),
    "counts": f"# time_units = seconds since 2024-06-18\n{HEADER}\n0{ROWS[0][20:]}\n1.5{ROWS[1][22:]}",
    "unsorted and repeated": f"{HEADER}\n{ROWS[1]}\n{BODY}",
    "day first": TABLE.replace("2024-06-18T", "18/06/2024 "),
}


def assert_is_the_table(path):
    table = gpugeo.read_attitude(path)
    assert table.times.tolist() == [T0, T0 + 1.5]
    np.testing.assert_allclose(table.angles, [[0.5, -1.25, 180], [0.75, -1.5, 179.125]], rtol=1e-15)


@pytest.mark.parametrize("name", ANY_TEXT)
def test_any_text(tmp_path, name):
    assert_is_the_table(write(tmp_path, ANY_TEXT[name](TABLE)))
    assert gpugeo.read_orbit(write(tmp_path, ANY_TEXT[name](TLE))).sets == F17.sets


@pytest.mark.parametrize("name", TABLES)
def test_tables(tmp_path, name):
    assert_is_the_table(write(tmp_path, TABLES[name]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TABLE.replace("2024-06-18T", "05/06/2024 "), "line 2: .* either the day or the month"),
        (TABLE.replace(".", ","), "line 2: 6 values under 4 columns; with decimal commas"),
        (TABLE.replace("179.125", '"179,125"'), "line 3: .* decimals or thousands"),
        (TABLE.replace("0.75", "0_75"), "line 3: roll '0_75' is not a finite number"),
        (TABLE.replace("0.75", "#DIV/0!"), "line 3: roll '#DIV/0!'"),
        (TABLE.replace("2024-06-18T00:00:00Z", "45461.0"), "line 2: .* no stated epoch"),
        (TABLE.replace("01.5Z", "00Z"), "line 3: has the time of an earlier row"),
        (TABLE.replace("yaw", "jaw"), "line 1: no column yaw"),
        (TABLE.replace("\n", ",Roll\n"), "two columns are named roll"),
        (TABLE.replace("roll", "roll [gon]"), "unit of roll 'gon'"),
        (TABLE.replace("time", "time [EST]"), "time system 'EST'"),
        (f"time,roll [rad],pitch,yaw\nUTC,deg,deg,deg\n{BODY}", "roll has two units"),
        (HEADER, "no rows"),
        ("", "is empty"),
        (b"PK\x03\x04", "spreadsheet"),
        # The bytes hold the time of packing, and would give the test another name in each worker.
        pytest.param(gzip.compress(TABLE.encode())[:-12], "cut short", id="gzip cut short"),
        (TABLE + "\0" * 9, "zero byte"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        gpugeo.read_attitude(write(tmp_path, text))


def test_the_size_of_a_file_is_limited_also_once_unpacked(tmp_path, monkeypatch):
    with (tmp_path / "sparse").open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(InputError, match="limit of 1024 MiB"):
        gpugeo.read_orbit(tmp_path / "sparse")
    monkeypatch.setattr("gpugeo.text_file.MAX_TEXT_BYTES", 2**20)
    with pytest.raises(InputError, match="once unpacked, than the limit of 1 MiB"):
        gpugeo.read_orbit(write(tmp_path, gzip.compress(b" " * 2**19) * 3))


def test_instrument_files(tmp_path):
    text = (EXAMPLE_ORBIT.parent.parent / "instruments/data/ssmi.toml").read_text()
    for name in ("UTF-16", "code page", "minus signs"):
        assert gpugeo.read_instrument(write(tmp_path, ANY_TEXT[name](text))).swaths.keys() == {"S1", "S2"}
    for wrong, cause in {
        text.replace("scan_period", "scan_periode"): "did you mean 'scan_period'",
        "scan_period = 1,9": "decimal point",
        'name = "réglé"'.encode("cp1252"): "UTF-8",
    }.items():
        with pytest.raises(InputError, match=cause):
            gpugeo.read_instrument(write(tmp_path, wrong))
