"""A graph as a kernel in LLVM IR: the loops over a tile of the grid, and the order of the nodes in them.

The kernel is `void kernel(ptr arrays, ptr rows, i64 width, i64 row0, i64 row1, i64 column0, i64 column1)`.
`arrays` holds an address and a length for each array, and `rows` a byte for each row, or is null. The kernel covers
a tile of a grid `width` columns wide, `lanes` columns at a time. The tile must be at least that wide: the last step
of a row moves back to end at the edge, so no load or store needs a mask. The kernel aligns its stack, where the
values of a row wait as vectors: otherwise each of them may straddle two cache lines, depending on the caller.
"""

import numpy as np

from gpugeo.backends.graph import Graph, Output
from gpugeo.backends.llvm.ir import Block, Module
from gpugeo.backends.tracer import Node, Varies

#: Rough cycles until a result is ready, where that is not 4.
_LATENCY = {"div": 20, "sqrt": 25, "cast": 7, "where": 2, "abs": 1, "input": 1, "neg": 0}
#: The columns that one pass covers before the next begins. What it hands on stays in the nearest cache.
_STRIP = 256


def _interleaved(nodes: tuple[Node, ...]) -> list[Node]:
    """The nodes in the order in which they could start, so that independent chains of arithmetic overlap."""
    ready: dict[int, int] = {}
    for node in nodes:
        waits = (ready[operand.number] + _LATENCY.get(operand.op, 4) for operand in node.operands)
        ready[node.number] = max(waits, default=0) if node.varies & Varies.BY_COLUMN else -100
    return sorted(nodes, key=lambda node: ready[node.number])


def _passes(graph: Graph, *, optimise: bool) -> list[list[Node]]:
    """The nodes that vary along a row, in order, for each loop over a strip.

    A compiler that does not `optimise` keeps few values in registers, and does best with the traced order. So does a
    graph with loops. Otherwise what is computed in float32 has a loop of its own, which is a tenth faster.
    """
    if not optimise or graph.looped:
        return [[node for node in sorted(graph.nodes, key=lambda node: node.stage) if node.varies & Varies.BY_COLUMN]]
    nodes = [node for node in _interleaved(graph.nodes) if node.varies & Varies.BY_COLUMN]
    if any(output.depth for output in graph.outputs) or all(node.dtype != np.float64 for node in nodes):
        return [nodes]
    late: set[int] = set()
    for node in nodes:
        operands = [each for each in node.operands if each.varies & Varies.BY_COLUMN]
        if any(each.number in late or each.dtype == np.float32 for each in operands):
            late.add(node.number)
    return [[node for node in nodes if (node.number in late) == second] for second in (False, True)[: 1 + bool(late)]]


def emit(graph: Graph, lanes: int, *, optimise: bool = True) -> str:
    """The module that holds the kernel of a graph."""
    module, passes = Module(graph), _passes(graph, optimise=optimise)
    entry, row, end = Block("entry", 1, module), Block("row", 1, module), Block("end", lanes, module)
    cells = [Block(f"pass{number}", lanes, module) for number in range(len(passes))]
    outputs = dict(enumerate(graph.outputs, len(graph.inputs)))
    for array in [*(node.detail for node in graph.nodes if node.op in ("input", "table")), *outputs]:
        address, length = (entry.let(f"getelementptr i64, ptr %arrays, i64 {2 * array + word}") for word in (0, 1))
        entry.lines += f"%array{array} = load ptr, ptr {address}", f"%length{array} = load i64, ptr {length}"
    stores: dict[int, list[tuple[int, Output, int]]] = {}
    for array, output in outputs.items():
        for place, node in enumerate(output.nodes):
            stores.setdefault(node.number, []).append((array, output, place))
        if output.collected:
            row.lines.append(f"store {end.type(output.dtype)} zeroinitializer, ptr %flags{array}")
            end.collect(array, output.dtype)

    for node in (node for node in graph.nodes if not node.varies & Varies.BY_COLUMN):
        if node.op not in ("constant", "table"):
            row.lines.append(f"%uniform{node.number} = {row.instruction(node)}")
            row.values[node.number] = f"%uniform{node.number}"
        for store in stores.get(node.number, ()):
            cells[0].store(*store)
    handed = {operand.number for later in passes[1:] for node in later for operand in node.operands}
    for cell, nodes in zip(cells, passes, strict=True):
        for node in nodes:
            cell.values[node.number] = cell.let(cell.instruction(node))
            if cell is not cells[-1] and node.number in handed:
                cell.hand_on(node, _STRIP)
            for store in stores.get(node.number, ()):
                cell.store(*store)
    for array, output in outputs.items():
        if output.depth:
            cells[0].store_record(array, output)
    loops = (_PASS.format(name=cell.name, body="\n".join(cell.lines), lanes=lanes, strip=_STRIP) for cell in cells)
    return _KERNEL.format(
        lanes=lanes,
        strip=_STRIP,
        functions="\n".join(module.functions.values()),
        stack="\n".join(module.stack.values()),
        passes="".join(loops),
        **{block.name: "\n".join(block.lines) for block in (entry, row, end)},
    )


_PASS = """
    br label %{name}.before
{name}.before:
    br label %{name}.cells
{name}.cells:
    %{name}.step = phi i64 [0, %{name}.before], [%{name}.next, %{name}.stored]
    %{name}.wanted = add i64 %first_column, %{name}.step
    %{name}.inside = icmp slt i64 %{name}.wanted, %last_column
    %{name}.column = select i1 %{name}.inside, i64 %{name}.wanted, i64 %last_column
    %{name}.cell = add i64 %first_cell, %{name}.column
    {body}
    br label %{name}.stored
{name}.stored:
    %{name}.next = add i64 %{name}.step, {lanes}
    %{name}.more = icmp slt i64 %{name}.next, %strip_length
    br i1 %{name}.more, label %{name}.cells, label %{name}.after
{name}.after:
"""

_KERNEL = """
{functions}
declare void @llvm.prefetch.p0(ptr, i32, i32, i32)
define void @kernel(ptr %arrays, ptr %mask, i64 %width, i64 %row0, i64 %row1, i64 %column0, i64 %column1) #0 {{
entry:
    {stack}
    {entry}
    %last_column = sub i64 %column1, {lanes}
    %all_rows = icmp eq ptr %mask, null
    br label %rows
rows:
    %row = phi i64 [%row0, %entry], [%next_row, %advance]
    br i1 %all_rows, label %start, label %choose
choose:
    %mask_address = getelementptr i8, ptr %mask, i64 %row
    %mask_byte = load i8, ptr %mask_address
    %chosen = icmp ne i8 %mask_byte, 0
    br i1 %chosen, label %start, label %advance
start:
    %first_cell = mul i64 %row, %width
    {row}
    br label %strips
strips:
    %first_column = phi i64 [%column0, %start], [%next_column, %passed]
    %columns_left = sub i64 %column1, %first_column
    %more_strips = icmp sgt i64 %columns_left, {strip}
    %strip_length = select i1 %more_strips, i64 {strip}, i64 %columns_left
    {passes}
    br label %passed
passed:
    %next_column = add i64 %first_column, {strip}
    br i1 %more_strips, label %strips, label %finish
finish:
    {end}
    br label %advance
advance:
    %next_row = add i64 %row, 1
    %more_rows = icmp slt i64 %next_row, %row1
    br i1 %more_rows, label %rows, label %done
done:
    ret void
}}
attributes #0 = {{ nounwind alignstack=64 "prefer-vector-width"="512" "min-legal-vector-width"="512" }}
"""
