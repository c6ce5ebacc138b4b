"""A graph as a kernel in LLVM IR: the loops over a tile of the grid, and the order of the nodes in them.

The kernel is `void kernel(ptr arrays, ptr rows, i64 width, i64 row0, i64 row1, i64 column0, i64 column1)`.
`arrays` holds an address and a length for each array, and `rows` a byte for each row, or is null. The kernel covers
a tile of a grid `width` columns wide, `lanes` columns at a time. The tile must be at least that wide: the last step
of a row moves back to end at the edge, so no load or store needs a mask. The kernel aligns its stack, where the
values of a row wait as vectors: otherwise each of them may straddle two cache lines, depending on the caller.
"""

from gpugeo.backends.graph import Graph, Output
from gpugeo.backends.llvm.ir import Block, Module, element_type, suffix
from gpugeo.backends.tracer import Node, Varies

#: Rough cycles until a result is ready, where that is not 4.
_LATENCY = {"div": 20, "sqrt": 25, "cast": 7, "where": 2, "abs": 1, "input": 1, "neg": 0}


def _interleaved(nodes: tuple[Node, ...]) -> list[Node]:
    """The nodes in the order in which they could start, so that independent chains of arithmetic overlap."""
    ready: dict[int, int] = {}
    for node in nodes:
        waits = (ready[operand.number] + _LATENCY.get(operand.op, 4) for operand in node.operands)
        ready[node.number] = max(waits, default=0) if node.varies & Varies.BY_COLUMN else -100
    return sorted(nodes, key=lambda node: (node.stage, ready[node.number]))


def emit(graph: Graph, lanes: int, *, optimise: bool = True) -> str:
    """The module that holds the kernel of a graph.

    A compiler that does not `optimise` keeps few values in registers, and does best with the traced order.
    So does a graph with loops.
    """
    module = Module(graph)
    entry, row, cell, end = (
        Block(name, width, module) for name, width in (("entry", 1), ("row", 1), ("cell", lanes), ("end", lanes))
    )
    used = [node.detail for node in graph.nodes if node.op in ("input", "table")]
    stores: dict[int, list[tuple[int, Output, int]]] = {}
    carried = []
    outputs = dict(enumerate(graph.outputs, len(graph.inputs)))
    for array, output in outputs.items():
        used.append(array)
        for place, node in enumerate(output.nodes):
            stores.setdefault(node.number, []).append((array, output, place))
        if output.collected:
            flags = cell.type(node.dtype)
            carried.append(f"%so_far{array} = phi {flags} [zeroinitializer, %start], [%flags{array}, %stored]")
            name = f"llvm.vector.reduce.or.{suffix(node.dtype, lanes)}"
            merged = end.let(end.call(element_type(node.dtype), name, (flags, f"%flags{array}")))
            address = end.address(array, node.dtype, Varies.BY_ROW)
            # Threads may share a row. The atomic operation is slow, so it is skipped when there is nothing to add.
            needed = end.let(f"icmp ne {element_type(node.dtype)} {merged}, 0")
            end.lines.append(f"br i1 {needed}, label %collect{array}, label %collected{array}\ncollect{array}:")
            end.let(f"atomicrmw or ptr {address}, {element_type(node.dtype)} {merged} monotonic")
            end.lines.append(f"br label %collected{array}\ncollected{array}:")
    for array in used:
        entry.lines.append(
            f"%array{array} = load ptr, ptr {entry.let(f'getelementptr i64, ptr %arrays, i64 {2 * array}')}"
        )
        length = entry.let(f"getelementptr i64, ptr %arrays, i64 {2 * array + 1}")
        entry.lines.append(f"%length{array} = load i64, ptr {length}")
    interleave = optimise and not graph.looped
    for node in _interleaved(graph.nodes) if interleave else sorted(graph.nodes, key=lambda node: node.stage):
        if node.varies & Varies.BY_COLUMN:
            cell.values[node.number] = cell.let(cell.instruction(node))
        elif node.op not in ("constant", "table"):
            row.lines.append(f"%uniform{node.number} = {row.instruction(node)}")
            row.values[node.number] = f"%uniform{node.number}"
        for store in stores.get(node.number, ()):
            cell.store(*store)
    for array, output in outputs.items():
        if output.depth:
            cell.store_record(array, output)
    return _KERNEL.format(
        lanes=lanes,
        functions="\n".join(module.functions.values()),
        stack="\n".join(module.stack.values()),
        carried="\n".join(carried),
        **{block.name: "\n".join(block.lines) for block in (entry, row, cell, end)},
    )


_KERNEL = """
{functions}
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
    br label %cells
cells:
    %wanted = phi i64 [%column0, %start], [%next_column, %stored]
    {carried}
    %more_columns = icmp slt i64 %wanted, %last_column
    %column = select i1 %more_columns, i64 %wanted, i64 %last_column
    %cell = add i64 %first_cell, %column
    {cell}
    br label %stored
stored:
    %next_column = add i64 %wanted, {lanes}
    br i1 %more_columns, label %cells, label %finish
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
