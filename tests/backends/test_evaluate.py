import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gpugeo.backends.cpu import CpuBackend
from gpugeo.backends.graph import Slot, trace
from gpugeo.backends.select import select_backend
from gpugeo.backends.threads import cpu_quotas, map_on_threads
from gpugeo.backends.tracer import Varies
from gpugeo.backends.tree import Record
from gpugeo.geometry.arrays import bytes_of, flag_where, gather, namespace


def every_operation(cell, row, column, number, table):
    xp = namespace(cell)
    index = xp.reshape(xp.searchsorted(table, xp.reshape(cell, (-1,)), side="right"), cell.shape)
    narrow = xp.astype(cell, xp.float32)
    return {
        "arithmetic": (cell * row - column) / (2.0 + xp.abs(number)) - 3.0 * -cell,
        "roots": xp.sqrt(xp.abs(narrow)) + xp.copysign(xp.floor(narrow), xp.round(narrow)),
        "series": xp.log(xp.exp(cell) + 1.0),
        "extremes": xp.maximum(cell, row) + xp.minimum(column, cell),
        "logic": ((cell < row) & ~(cell >= column)) ^ (xp.signbit(cell) | xp.isnan(cell) | (cell == 0.0)),
        "lookup": xp.where(xp.isnan(cell), 0.0, gather(table, xp.where(index > 0, index - 1, 0))),
        "bits": xp.astype((xp.astype(xp.where(cell > 0.0, cell, 0.0) * 1e3, xp.int32) >> 2) & 255, xp.uint8),
        "uniform": row * number,
    }


@pytest.mark.parametrize("shape", [(3, 1), (1, 5), (2, 8), (5, 17), (40, 1001)])
def test_each_operation_matches_numpy_at_any_width(shape, backend):
    random = np.random.default_rng(7)
    cell = random.normal(size=shape) * 3
    cell.flat[1::7], cell.flat[2::11] = np.nan, -0.0
    arguments = cell, random.normal(size=(shape[0], 1)), random.normal(size=(1, shape[1])), np.array(-1.5)
    arguments += (np.sort(random.normal(size=13)),)
    got, want = select_backend(backend).evaluate(every_operation, *arguments), every_operation(*arguments)
    for name, values in want.items():
        assert got[name].dtype == values.dtype
        assert_allclose(got[name], np.broadcast_to(values, shape), rtol=1e-13, atol=1e-14, err_msg=name)


def side_by_side(cell, row):
    return {"record": Record([cell * 2.0, row, cell + row]), "plain": -cell, "signs": Record([cell > 0.0, cell < 0.0])}


@pytest.mark.parametrize("shape", [(3, 1), (1, 5), (5, 17), (2, 300)])
def test_a_record_is_stored_along_a_third_axis_in_the_allocation_of_the_other_results(shape, backend):
    random, backend = np.random.default_rng(2), select_backend(backend)
    cell, row = random.normal(size=shape), random.normal(size=(shape[0], 1))
    got = backend.evaluate(side_by_side, cell, row)
    assert_array_equal(got["record"], np.stack(np.broadcast_arrays(cell * 2, row, cell + row), axis=-1))
    assert_array_equal(got["signs"], np.stack([cell > 0, cell < 0], axis=-1))
    assert got["record"].base is got["plain"].base and got["record"].flags.c_contiguous
    out = {"record": np.zeros((*shape, 3), np.float32)}
    backend.evaluate(side_by_side, cell, row, out=out, rows=np.arange(shape[0]) > 0)
    assert_array_equal(out["record"][1:], got["record"][1:].astype(np.float32))
    assert not out["record"][0].any()


@pytest.mark.parametrize("dtype", ["f4", "f8", "i4"])
@pytest.mark.parametrize("width", [1, 3, 7, 9, 300])
def test_the_bytes_of_any_value_are_those_in_memory(backend, dtype, width):
    stored = np.random.default_rng(width).integers(0, 256, (3, width, np.dtype(dtype).itemsize), np.uint8)
    got = select_backend(backend).evaluate(bytes_of, stored.view(dtype)[..., 0])
    assert_array_equal(np.stack(got, axis=-1), stored, strict=True)


def count_at_most(table, values):
    return namespace(values).searchsorted(table, values, side="right")


@pytest.mark.parametrize("length", [1, 2, 3, 4, 50])
def test_a_search_is_right_wherever_the_last_one_ended(length):
    random = np.random.default_rng(length)
    table = np.sort(random.integers(0, length + 1, length)).astype(float)
    for step in (0.3, 1.0, 3.0, 40.0):
        values = np.round(np.cumsum(random.normal(step / 2, step, (6, 200)), axis=1) * 2) / 2 % (length + 4) - 2
        assert_array_equal(CpuBackend().evaluate(count_at_most, table, values), count_at_most(table, values))


def double_and_flag(values):
    return {"double": values * 2.0, "flags": flag_where(values > 8.0, 4) | flag_where(values < 0.0, 1)}


@pytest.mark.parametrize("chosen", [[1, 0, 1, 1], [0, 0, 0, 0], [1, 1, 1, 1]])
def test_chosen_rows_are_filled_and_their_flags_collected(backend, chosen):
    values, rows = np.ones((4, 21)), np.array(chosen, bool)
    values[0, 20], values[1, 3], values[2, [0, 9]] = 9, 9, (-1, 9)
    out = {"double": np.full((4, 21), -7.0), "flags": np.full(4, 16, np.int32)}
    select_backend(backend).evaluate(double_and_flag, values, out=out, rows=rows)
    assert_array_equal(out["double"], np.where(rows[:, None], values * 2, -7))
    assert_array_equal(out["flags"], 16 | np.array([4, 4, 5, 0]) * rows)


def test_one_long_row_is_shared_between_threads():
    values = np.arange(3_000_001.0).reshape(1, -1)
    assert_array_equal(CpuBackend(threads=3).evaluate(double_and_flag, values)["double"], values * 2)


def test_an_output_of_the_wrong_layout_is_refused():
    with pytest.raises(ValueError, match="contiguous"):
        CpuBackend().evaluate(double_and_flag, np.ones((4, 4)), out={"double": np.empty((4, 8))[:, ::2]})
    with pytest.raises(ValueError, match="cannot hold 3 values"):
        CpuBackend().evaluate(side_by_side, np.ones((4, 4)), np.ones((4, 1)), out={"record": np.empty((4, 4, 2))})


def graph_of(function, out=None):
    return trace(function, (np.ones((2, 2)),), (Slot(np.dtype(float), Varies.BY_CELL),), out)


def test_shared_subexpressions_merge_and_unused_outputs_drop():
    def roots(x):
        return {"a": namespace(x).sqrt(x) / namespace(x).sqrt(x), "b": namespace(x).exp(x)}

    assert [node.op for node in graph_of(roots, {"a": np.empty((2, 2))}).nodes] == ["input", "sqrt", "div"]


def test_a_branch_cannot_be_traced():
    with pytest.raises(TypeError, match="where"):
        graph_of(lambda x: x if x > 0 else -x)


def test_without_llvmlite_auto_falls_back_and_cpu_says_why():
    script = """if True:
        import sys; sys.modules["llvmlite"] = None
        from gpugeo.backends.select import select_backend
        print(select_backend("auto").name); select_backend("cpu")"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() in ("numpy", "cuda")
    assert "pip install llvmlite" in done.stderr


def test_a_failure_on_any_thread_reaches_the_caller():
    assert map_on_threads(lambda x: x * x, range(50), 4) == [x * x for x in range(50)]
    with pytest.raises(ZeroDivisionError):
        map_on_threads(lambda x: 1 / (x - 30), range(50), 4)


@pytest.mark.parametrize(
    ("membership", "files", "quotas"),
    [
        ("0::/job/step", {"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, (2.5,)),
        (
            "4:cpu,cpuacct:/\n3:memory:/",
            {"cpu,cpuacct/cpu.cfs_quota_us": "50", "cpu,cpuacct/cpu.cfs_period_us": "100"},
            (0.5,),
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, ()),
    ],
)
def test_control_group_quotas(tmp_path, membership, files, quotas):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quotas(tmp_path / "membership", tmp_path) == quotas
