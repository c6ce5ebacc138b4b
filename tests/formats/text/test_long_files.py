"""Files that are read piece by piece, and the limits on text."""

import gzip
import hashlib

import numpy as np
import pytest
from hypothesis import given, strategies as st

import gpugeo
from gpugeo import InputError
from gpugeo.formats.points import as_points
from gpugeo.formats.text.cells import Cells
from gpugeo.text_file import read_text
from tests.formats.makers import F17, T0, locate, write


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr("gpugeo.text_file._SHORT", 100)
    monkeypatch.setattr("gpugeo.text_file._PIECE", 61)
    monkeypatch.setattr("gpugeo.text_file.TOP", 50)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_pieces_may_end_anywhere(tmp_path, small_pieces, encoding, pack):
    lines = ["r\u00e9gl\u00e9 " + "\u00b0" * (number % 7) for number in range(200)]
    data = pack("\r\n".join(lines).encode(encoding))
    file = read_text(write(tmp_path, data))
    assert file.is_long
    assert [(first + at, line) for first, group in file.line_groups() for at, line in enumerate(group)] == list(
        enumerate(lines, 1)
    )
    assert (file.text, file.guessed) == ("\n".join(lines), encoding == "cp1252")
    assert file.sha256 == hashlib.sha256(data).hexdigest()


@given(st.lists(st.lists(st.text("ab", max_size=2), max_size=9), max_size=6), st.slices(40))
def test_packed_cells_are_a_list(groups, part):
    cells, plain = Cells(), [cell for group in groups for cell in group]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpugeo.formats.text.cells.PART", 4)
        for group in groups:
            cells.extend(group)
    assert (list(cells), cells[part], [cells[-at] for at in range(len(plain))]) == (
        plain,
        plain[part],
        [plain[-at] for at in range(len(plain))],
    )


def test_the_last_row_settles_the_dates_and_commas_of_the_first(tmp_path):
    rows = [f"01/06/2024 {s // 3600}:{s // 60 % 60:02}:{s % 60:02};1,250;0;0\n" for s in range(20_000)]
    text = "time;roll;pitch;yaw\n" + "".join(rows)
    table = gpugeo.read_attitude(write(tmp_path, f"{text}18/06/2024 0:00:00;0,5;0;0\nTotal;;;"))
    np.testing.assert_array_equal(table.times[[0, -2, -1]] - T0, [-17 * 86400, -17 * 86400 + 19_999, 0])
    assert table.angles[[0, -1], 0].tolist() == [1.25, 0.5]
    with pytest.raises(InputError, match="line 20002: pitch 'x'"):
        gpugeo.read_attitude(write(tmp_path, f"{text}18/06/2024 0:00:00;0,5;x;0\n"))


READERS = {
    "orbit": gpugeo.read_orbit,
    "instrument": gpugeo.read_instrument,
    "points": as_points,
    "scan_times": lambda path: gpugeo.geolocate("ssmi", F17, scan_times=path, backend="numpy"),
    **{
        name: lambda path, name=name: locate(F17, [0], **{name: path})
        for name in ("attitude", "attitude_offset", "clock_offset", "status", "eop", "leap_seconds")
    },
}


@pytest.fixture(scope="module")
def prose(tmp_path_factory):
    """A gibibyte less a little. A reader that went past the words would complain of the zero bytes after them."""
    path = tmp_path_factory.mktemp("prose") / "novel.txt"
    with path.open("wb") as file:
        for _ in range(70):
            file.write(b"It was the best of times, it was the worst of times, in 1775: so.\n" * 16384)
        file.truncate(2**30 - 1)
    yield path
    path.unlink()


@pytest.mark.parametrize("name", READERS)
def test_prose_is_refused_from_its_beginning(prose, name):
    with pytest.raises(InputError, match=r"novel\.txt(?!.*zero byte)"):
        READERS[name](prose)


def test_a_line_without_end(tmp_path):
    with pytest.raises(InputError, match="line 2: is longer than the limit of 1,048,576 characters"):
        as_points(write(tmp_path, "lat,lon\n" + "so " * 600_000))


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "[[ {} ]]", "x = {{ y = 1, {} = 1 }}"])
@pytest.mark.parametrize("part", ["a.", '"a b" . ', "'='."])
def test_a_key_of_50000_parts(tmp_path, form, part):
    with pytest.raises(InputError, match="line 2: a key has more than the limit of 32 dotted parts"):
        gpugeo.read_instrument(write(tmp_path, "name = 'x'\n" + form.format(part * 50_000 + "a")))
