"""LLVM functions that look up the rows of tables, and that store them.

Neighbouring cells nearly always look up the same row, and a vector gather can cost twenty times a plain load. So both
look-ups first try whether one answer serves all lanes.
"""

from typing import NamedTuple

from gpugeo.backends.tracer import Node


class RowRead(NamedTuple):
    """A `take` seen as reading `column` places after the index `start` of a table."""

    table: Node
    start: Node
    column: int

    @staticmethod
    def of(take: Node) -> "RowRead":
        table, index = take.operands
        if index.op == "add" and index.operands[1].op == "constant" and 0 <= index.operands[1].detail < 256:
            return RowRead(table, index.operands[0], index.operands[1].detail)
        return RowRead(table, index, 0)

    @property
    def row(self) -> tuple[int, int]:
        """Equal for the reads of one row."""
        return self.table.number, self.start.number


def _splat(name: str, scalar: str, lanes: int, element: str) -> str:
    return f"""%{name}.1 = insertelement <1 x {element}> poison, {element} {scalar}, i32 0
        %{name} = shufflevector <1 x {element}> %{name}.1, <1 x {element}> poison, <{lanes} x i32> zeroinitializer"""


def _prefetch(rows: str, column: str, lanes: int, element: str) -> str:
    """Ask for a part of the rows after the next. They are met column by column, which processors do not foresee."""
    name, vector = f"{column}.ahead", f"<{lanes} x {element}>"
    lines = [f"{name}.rows = getelementptr [2 x {vector}], ptr {rows}, i64 %count"]
    for lane in range(0, lanes, 8):
        lines.append(f"{name}{lane} = getelementptr {vector}, ptr {name}.rows, i64 {column}, i64 {lane}")
        lines.append(f"call void @llvm.prefetch.p0(ptr {name}{lane}, i32 0, i32 3, i32 1)")
    return "\n".join(lines)


def fetch_function(name: str, lanes: int, element: str) -> str:
    """`void name(ptr table, <i64> starts, i64 count, ptr out)`: vector k of `out` gets `table[starts + k]`."""
    indices, values = f"<{lanes} x i64>", f"<{lanes} x {element}>"
    rows = "\n".join(
        f"""%start{lane} = extractelement {indices} %starts, i32 {lane}
        %row{lane} = getelementptr {element}, ptr %table, i64 %start{lane}"""
        for lane in range(lanes)
    )
    lane_by_lane = "\n".join(
        f"""%from{lane} = getelementptr {element}, ptr %row{lane}, i64 %j
        %value{lane} = load {element}, ptr %from{lane}
        %to{lane} = getelementptr {element}, ptr %out_j, i64 {lane}
        store {element} %value{lane}, ptr %to{lane}"""
        for lane in range(lanes)
    )
    return f"""define internal void @{name}(ptr %table, {indices} %starts, i64 %count, ptr %out) #0 {{
    entry:
        %first = extractelement {indices} %starts, i32 0
        {_splat("firsts", "%first", lanes, "i64")}
        %equal = icmp eq {indices} %starts, %firsts
        %equal_bits = bitcast <{lanes} x i1> %equal to i{lanes}
        %shared = icmp eq i{lanes} %equal_bits, -1
        %row = getelementptr {element}, ptr %table, i64 %first
        br i1 %shared, label %together, label %rows
    together:
        %k = phi i64 [0, %entry], [%next_k, %together]
        %address = getelementptr {element}, ptr %row, i64 %k
        %value = load {element}, ptr %address
        {_splat("spread", "%value", lanes, element)}
        %out_k = getelementptr {values}, ptr %out, i64 %k
        store {values} %spread, ptr %out_k, align 1
        %next_k = add i64 %k, 1
        %more_k = icmp slt i64 %next_k, %count
        br i1 %more_k, label %together, label %done
    rows:
        {rows}
        br label %apart
    apart:
        %j = phi i64 [0, %rows], [%next_j, %apart]
        %out_j = getelementptr {values}, ptr %out, i64 %j
        {_prefetch("%row0", "%j", lanes, element)}
        {lane_by_lane}
        %next_j = add i64 %j, 1
        %more_j = icmp slt i64 %next_j, %count
        br i1 %more_j, label %apart, label %done
    done:
        ret void
    }}"""


def scatter_function(name: str, lanes: int, element: str) -> str:
    """`void name(ptr vectors, i64 count, ptr out)`: `out[lane * count + k]` gets that lane of vector k."""
    lane_by_lane = "\n".join(
        f"""%from{lane} = getelementptr [{lanes} x {element}], ptr %vectors, i64 %k, i64 {lane}
        %value{lane} = load {element}, ptr %from{lane}
        store {element} %value{lane}, ptr %to{lane}
        %to{lane + 1} = getelementptr {element}, ptr %to{lane}, i64 %count"""
        for lane in range(lanes)
    )
    return f"""define internal void @{name}(ptr %vectors, i64 %count, ptr %out) #0 {{
    entry:
        br label %next
    next:
        %k = phi i64 [0, %entry], [%next_k, %next]
        %to0 = getelementptr {element}, ptr %out, i64 %k
        {_prefetch("%out", "%k", lanes, element)}
        {lane_by_lane}
        %next_k = add i64 %k, 1
        %more = icmp slt i64 %next_k, %count
        br i1 %more, label %next, label %done
    done:
        ret void
    }}"""


def search_function(name: str, lanes: int, element: str, at_most: str) -> str:
    """`<i64> name(ptr table, i64 length, <element> values, ptr last)`: how many entries are `at_most` each value.

    Times mostly ascend, so it first walks on from the `last` entry that it found, for all lanes at once. Failing that
    it bisects for one lane after another, and stops as soon as an answer also holds for all the lanes left.
    """
    indices, values, mask = f"<{lanes} x i64>", f"<{lanes} x {element}>", f"<{lanes} x i1>"
    return f"""define internal {indices} @{name}(ptr %table, i64 %length, {values} %values, ptr %last_found) #0 {{
    entry:
        %near = load i64, ptr %last_found
        %reach = add i64 %near, {lanes + 2}
        %inside_table = icmp slt i64 %reach, %length
        %far = select i1 %inside_table, i64 %reach, i64 %length
        {_splat("nears", "%near", lanes, "i64")}
        br label %walk
    walk:
        %k = phi i64 [%near, %entry], [%next_k, %walk]
        %so_far = phi {indices} [%nears, %entry], [%walked, %walk]
        %address_k = getelementptr {element}, ptr %table, i64 %k
        %entry_k = load {element}, ptr %address_k
        {_splat("entries", "%entry_k", lanes, element)}
        %passed = {at_most} {values} %entries, %values
        %ones = zext {mask} %passed to {indices}
        %walked = add {indices} %so_far, %ones
        %passed_bits = bitcast {mask} %passed to i{lanes}
        %some_passed = icmp ne i{lanes} %passed_bits, 0
        %next_k = add i64 %k, 1
        %within = icmp slt i64 %next_k, %far
        %onward = and i1 %some_passed, %within
        br i1 %onward, label %walk, label %judge
    judge:
        %behind = icmp eq {indices} %walked, %nears
        %behind_bits = bitcast {mask} %behind to i{lanes}
        %whole_table = icmp eq i64 %next_k, %length
        %beyond_bits = select i1 %whole_table, i{lanes} 0, i{lanes} %passed_bits
        %unknown = or i{lanes} %behind_bits, %beyond_bits
        %known = icmp eq i{lanes} %unknown, 0
        br i1 %known, label %arrived, label %lanes
    arrived:
        %last_count = extractelement {indices} %walked, i32 {lanes - 1}
        %last_entry = sub i64 %last_count, 1
        store i64 %last_entry, ptr %last_found
        ret {indices} %walked
    lanes:
        %open = phi i{lanes} [%unknown, %judge], [%still_open, %found]
        %counts = phi {indices} [%walked, %judge], [%new_counts, %found]
        %negated = sub i{lanes} 0, %open
        %lowest = and i{lanes} %open, %negated
        %lane = call i{lanes} @llvm.cttz.i{lanes}(i{lanes} %open, i1 true)
        %value = extractelement {values} %values, i{lanes} %lane
        br label %step
    step:
        %base = phi i64 [0, %lanes], [%next, %step]
        %size = phi i64 [%length, %lanes], [%rest, %step]
        %half = lshr i64 %size, 1
        %probe = add i64 %base, %half
        %address = getelementptr {element}, ptr %table, i64 %probe
        %entry_value = load {element}, ptr %address
        %below = {at_most} {element} %entry_value, %value
        %next = select i1 %below, i64 %probe, i64 %base
        %rest = sub i64 %size, %half
        %last = icmp eq i64 %half, 0
        br i1 %last, label %found, label %step
    found:
        store i64 %next, ptr %last_found
        %one = zext i1 %below to i64
        %count = add i64 %next, %one
        %inside = icmp slt i64 %count, %length
        %after = select i1 %inside, i64 %count, i64 %next
        %after_address = getelementptr {element}, ptr %table, i64 %after
        %after_value = load {element}, ptr %after_address
        {_splat("lower", "%entry_value", lanes, element)}
        {_splat("upper", "%after_value", lanes, element)}
        {_splat("answer", "%count", lanes, "i64")}
        %past_lower = {at_most} {values} %lower, %values
        %past_upper = {at_most} {values} %upper, %values
        %before_upper = xor {mask} %past_lower, %past_upper
        %at_end = icmp eq i64 %count, %length
        %between = select i1 %at_end, {mask} %past_lower, {mask} %before_upper
        %between_bits = bitcast {mask} %between to i{lanes}
        %served = or i{lanes} %between_bits, %lowest
        %served_mask = bitcast i{lanes} %served to {mask}
        %new_counts = select {mask} %served_mask, {indices} %answer, {indices} %counts
        %unserved = xor i{lanes} %served, -1
        %still_open = and i{lanes} %open, %unserved
        %finished = icmp eq i{lanes} %still_open, 0
        br i1 %finished, label %done, label %lanes
    done:
        ret {indices} %new_counts
    }}"""
