"""The nodes of a graph as instructions of LLVM IR, with explicit vector types."""

import struct
from collections.abc import Iterable

import numpy as np

from gpugeo.backends.graph import Graph, Output
from gpugeo.backends.llvm.lookups import RowRead, fetch_function, scatter_function, search_function
from gpugeo.backends.tracer import BOOL, Node, Varies

_FLOAT = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_FLOAT |= {"lt": "fcmp olt", "le": "fcmp ole", "eq": "fcmp oeq", "ne": "fcmp une"}
_INTEGER = {op: op for op in ("add", "sub", "mul", "and", "or", "xor")} | {"eq": "icmp eq", "ne": "icmp ne"}
_SIGNED = _INTEGER | {"lt": "icmp slt", "le": "icmp sle", "shift_right": "ashr"}
_UNSIGNED = _INTEGER | {"lt": "icmp ult", "le": "icmp ule", "shift_right": "lshr"}
_INSTRUCTIONS = {"f": _FLOAT, "i": _SIGNED, "u": _UNSIGNED, "b": _UNSIGNED}
_INTRINSICS = {"abs": "fabs", "round": "rint"}
_INTRINSICS |= {op: op for op in ("fma", "sqrt", "floor", "copysign", "exp", "log")}


def element_type(dtype: np.dtype) -> str:
    if dtype.kind == "f":
        return "float" if dtype.itemsize == 4 else "double"
    return "i1" if dtype == BOOL else f"i{8 * dtype.itemsize}"


def suffix(dtype: np.dtype, lanes: int) -> str:
    return f"v{lanes}{'f' if dtype.kind == 'f' else 'i'}{8 * dtype.itemsize}"


def _stored(dtype: np.dtype) -> np.dtype:
    return np.dtype("uint8") if dtype == BOOL else dtype


def _conversion(source: np.dtype, target: np.dtype) -> str:
    if source.kind == "f" and target.kind == "f":
        return "fpext" if target.itemsize > source.itemsize else "fptrunc"
    if source.kind == "f":
        return "fptosi" if target.kind == "i" else "fptoui"
    if target.kind == "f":
        return "sitofp" if source.kind == "i" else "uitofp"
    if source == BOOL or target.itemsize > source.itemsize:
        return "sext" if source.kind == "i" else "zext"
    return "trunc" if target.itemsize < source.itemsize else "bitcast"


def _picked(kind: str, vector: str, lanes: Iterable[int]) -> str:
    """The instruction that makes a vector of some lanes of another."""
    picks = [f"i32 {lane}" for lane in lanes]
    return f"shufflevector {kind} {vector}, {kind} poison, <{len(picks)} x i32> <{', '.join(picks)}>"


class Module:
    """What the blocks of a kernel share: its helper functions, its stack, and the columns read from each row."""

    def __init__(self, graph: Graph) -> None:
        self.functions: dict[str, str] = {}
        self.stack: dict[str, str] = {}
        self.columns: dict[tuple[int, int], tuple[int, int]] = {}
        for read in (RowRead.of(node) for node in graph.nodes if node.op == "take"):
            first, last = self.columns.get(read.row, (read.column, read.column))
            self.columns[read.row] = min(first, read.column), max(last, read.column)


class Block:
    """Straight-line code on vectors of one width."""

    def __init__(self, name: str, lanes: int, module: Module) -> None:
        self.name, self.lanes, self.module = name, lanes, module
        self.lines: list[str] = []
        self.values: dict[int, str] = {}
        self._planes: dict[int, str] = {}

    def type(self, dtype: np.dtype) -> str:
        return f"<{self.lanes} x {element_type(dtype)}>"

    def let(self, instruction: str) -> str:
        name = f"%{self.name}.{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def splat(self, single: str, dtype: np.dtype) -> str:
        one = f"<1 x {element_type(dtype)}>"
        return self.let(f"shufflevector {one} {single}, {one} poison, <{self.lanes} x i32> zeroinitializer")

    def value(self, node: Node) -> str:
        """A constant, or a value of this block, of an earlier pass, or of the whole row and spread over the lanes."""
        if node.op == "constant":
            text = f"0x{struct.pack('>d', node.detail).hex()}" if node.dtype.kind == "f" else int(node.detail)
            return f"splat ({element_type(node.dtype)} {text})"
        if node.number not in self.values and node.varies & Varies.BY_COLUMN:
            self.values[node.number] = self.let(f"load {self.type(node.dtype)}, ptr {self._handed(node)}, align 1")
        elif node.number not in self.values:
            self.values[node.number] = self.splat(f"%uniform{node.number}", node.dtype)
        return self.values[node.number]

    def hand_on(self, node: Node, columns: int) -> None:
        """Keep a value for a later pass over so many columns."""
        room = f"%handed{node.number}"
        self.module.stack[room] = f"{room} = alloca {element_type(_stored(node.dtype))}, i32 {columns}, align 64"
        self.lines.append(f"store {self.typed(node)}, ptr {self._handed(node)}, align 1")

    def _handed(self, node: Node) -> str:
        element = element_type(_stored(node.dtype))
        return self.let(f"getelementptr {element}, ptr %handed{node.number}, i64 %{self.name}.step")

    def typed(self, node: Node) -> str:
        return f"{self.type(node.dtype)} {self.value(node)}"

    def address(self, array: int, dtype: np.dtype, varies: int) -> str:
        index = ("0", "%row", f"%{self.name}.column", f"%{self.name}.cell")[varies]
        return self.let(f"getelementptr {element_type(_stored(dtype))}, ptr %array{array}, i64 {index}")

    def call(self, result: str, function: str, *arguments: tuple[str, str]) -> str:
        """The instruction that calls a function, given (type, value) pairs; an intrinsic is declared on the way."""
        self.module.functions.setdefault(
            function, f"declare {result} @{function}({', '.join(t for t, _ in arguments)})"
        )
        return f"call {result} @{function}({', '.join(map(' '.join, arguments))})"

    def take(self, read: RowRead) -> str:
        """The first read of a row fetches all of its columns that the graph reads, onto the stack."""
        vector, (first, last) = self.type(read.table.dtype), self.module.columns[read.row]
        element, room = element_type(read.table.dtype), "%row{}.{}".format(*read.row)
        if room not in self.module.stack:
            self.module.stack[room] = f"{room} = alloca {vector}, i32 {last - first + 1}"
            name = f"fetch.{suffix(read.table.dtype, self.lanes)}"
            self.module.functions[name] = fetch_function(name, self.lanes, element)
            table = self.let(f"getelementptr {element}, ptr %array{read.table.detail}, i64 {first}")
            self.lines.append(
                f"call void @{name}(ptr {table}, {self.typed(read.start)}, i64 {last - first + 1}, ptr {room})"
            )
        return (
            f"load {vector}, ptr {self.let(f'getelementptr {vector}, ptr {room}, i64 {read.column - first}')}, align 1"
        )

    def gather(self, read: RowRead) -> str:
        """A read in or after a loop, where lanes seldom share a row, and a call would empty the registers.

        The two columns of a row of float32 are loaded as one double. Other reads are left to `take`.
        """
        (first, last), lanes, room = self.module.columns[read.row], self.lanes, "%starts{}.{}".format(*read.row)
        if read.table.dtype != np.float32 or last - first > 1:
            return self.take(read)
        count = last - first + 1
        floats, loaded = f"<{lanes * count} x float>", ("float", "double")[count - 1]
        if room not in self.module.stack:  # loading an index is cheaper than taking it out of a register
            widened = read.start.op == "cast" and read.start.operands[0].dtype == np.int32
            start = read.start.operands[0] if widened else read.start
            self.module.stack[room] = f"{room} = alloca {self.type(start.dtype)}"
            self.lines.append(f"store {self.typed(start)}, ptr {room}")
            table = self.let(f"getelementptr float, ptr %array{read.table.detail}, i64 {first}")
            integer, values = element_type(start.dtype), "poison"
            for lane in range(lanes):
                place = self.let(f"getelementptr {integer}, ptr {room}, i32 {lane}")
                index = self.let(f"load volatile {integer}, ptr {place}")
                address = self.let(f"getelementptr float, ptr {table}, {integer} {index}")
                value = self.let(f"load {loaded}, ptr {address}, align 4")
                values = self.let(f"insertelement <{lanes} x {loaded}> {values}, {loaded} {value}, i32 {lane}")
            self.lines.append(f"{room}.values = bitcast <{lanes} x {loaded}> {values} to {floats}")
        return _picked(floats, f"{room}.values", range(read.column - first, lanes * count, count))

    def byte(self, words: Node, place: int) -> str:
        """All bytes are sorted at once: within 16 bytes and then across those, as processors do it."""
        size, lanes = words.dtype.itemsize, self.lanes
        group = min(16 // size, lanes)
        octets, runs = f"<{lanes * size} x i8>", f"<{lanes * size // group} x i{8 * group}>"
        if words.number not in self._planes:
            within = np.arange(lanes * size).reshape(-1, group, size).swapaxes(1, 2)
            across = np.arange(lanes * size // group).reshape(-1, size).T
            value = self.let(_picked(octets, self.let(f"bitcast {self.typed(words)} to {octets}"), within.ravel()))
            value = self.let(_picked(runs, self.let(f"bitcast {octets} {value} to {runs}"), across.ravel()))
            value = self.let(f"bitcast {runs} {value} to {octets}")
            self._planes[words.number] = self.let(f"freeze {octets} {value}")  # or LLVM takes the steps apart again
        return _picked(octets, self._planes[words.number], range(place * lanes, (place + 1) * lanes))

    def search(self, table: Node, values: Node) -> str:
        name, bits = f"search.{suffix(table.dtype, self.lanes)}", f"i{self.lanes}"
        at_most = _INSTRUCTIONS[table.dtype.kind]["le"]
        self.module.functions[name] = search_function(name, self.lanes, element_type(table.dtype), at_most)
        self.module.functions[f"llvm.cttz.{bits}"] = f"declare {bits} @llvm.cttz.{bits}({bits}, i1)"
        last = f"%last{table.number}.{values.number}"
        self.module.stack[last] = f"{last} = alloca i64\nstore i64 0, ptr {last}"
        arguments = f"ptr %array{table.detail}, i64 %length{table.detail}, {self.typed(values)}, ptr {last}"
        return f"call <{self.lanes} x i64> @{name}({arguments})"

    def loop(self, node: Node) -> str:
        """The start or the end of a loop, which goes round until all lanes have stopped."""
        number, values = node.detail, [(self.type(each.dtype), self.value(each)) for each in node.operands]
        if node.op == "loop":
            self.lines.append(f"br label %enter{number}\nenter{number}:\nbr label %loop{number}\nloop{number}:")
            for place, (kind, value) in enumerate(values):
                again = f"[%end{number}.{place}, %again{number}]"
                self.lines.append(f"%loop{number}.{place} = phi {kind} [{value}, %enter{number}], {again}")
        else:
            for place, (kind, value) in enumerate(values):
                self.lines.append(f"%end{number}.{place} = bitcast {kind} {value} to {kind}")
            going = self.let(self.call("i1", f"llvm.vector.reduce.or.v{self.lanes}i1", values[0]))
            self.lines.append(f"br label %again{number}\nagain{number}:")
            self.lines.append(f"br i1 {going}, label %loop{number}, label %after{number}\nafter{number}:")
        return f"freeze {' '.join(values[0])}"

    def instruction(self, node: Node) -> str:
        """The instruction that computes a node, after any lines that lead up to it."""
        op, operands, result = node.op, node.operands, self.type(node.dtype)
        if op == "input":
            stored, address = self.type(_stored(node.dtype)), self.address(node.detail, node.dtype, node.varies)
            load = f"load {stored}, ptr {address}, align 1"
            return f"icmp ne {stored} {self.let(load)}, zeroinitializer" if node.dtype == BOOL else load
        first = operands[0]
        if op in ("loop", "end"):
            return self.loop(node)
        if op == "carried":
            return f"bitcast {result} %{first.op}{first.detail}.{node.detail} to {result}"
        if op == "take":
            return (self.gather if node.stage else self.take)(RowRead.of(node))
        if op == "search":
            return self.search(*operands)
        if op in _INTRINSICS:
            arguments = ((result, self.value(operand)) for operand in operands)
            return self.call(result, f"llvm.{_INTRINSICS[op]}.{suffix(node.dtype, self.lanes)}", *arguments)
        if op == "where":
            return f"select {', '.join(map(self.typed, operands))}"
        if op == "cast":
            return f"{_conversion(first.dtype, node.dtype)} {self.typed(first)} to {result}"
        if op == "byte":
            return self.byte(first, node.detail)
        if op == "neg":
            zero = "fneg " + result if node.dtype.kind == "f" else f"sub {result} zeroinitializer,"
            return f"{zero} {self.value(first)}"
        if op == "signbit":
            bits = f"<{self.lanes} x i{8 * first.dtype.itemsize}>"
            return f"icmp slt {bits} {self.let(f'bitcast {self.typed(first)} to {bits}')}, zeroinitializer"
        return f"{_INSTRUCTIONS[first.dtype.kind][op]} {self.typed(first)}, {self.value(operands[1])}"

    def store(self, array: int, output: Output, place: int) -> None:
        node = output.nodes[place]
        stored, value = _stored(node.dtype), self.value(node)
        if node.dtype == BOOL:
            value = self.let(f"zext {self.typed(node)} to {self.type(stored)}")
        if output.collected:  # or-ed lane by lane along the row, and across the lanes at its end
            address = f"%flags{array}"
            value = self.let(f"or {self.type(stored)} {value}, {self.let(f'load {self.type(stored)}, ptr {address}')}")
        elif output.depth:  # a record waits on the stack until it is whole
            address = self.let(f"getelementptr {self.type(stored)}, ptr %record{array}, i64 {place}")
        else:
            address = self.address(array, node.dtype, Varies.BY_CELL)
        self.lines.append(f"store {self.type(stored)} {value}, ptr {address}, align 1")

    def collect(self, array: int, dtype: np.dtype) -> None:
        """At the end of a row, or its lanes' flags into its element of an array."""
        flags, element, room = self.type(dtype), element_type(dtype), f"%flags{array}"
        self.module.stack[room] = f"{room} = alloca {flags}"
        so_far = flags, self.let(f"load {flags}, ptr {room}")
        merged = self.let(self.call(element, f"llvm.vector.reduce.or.{suffix(dtype, self.lanes)}", so_far))
        address = self.address(array, dtype, Varies.BY_ROW)
        # Threads may share a row. The atomic operation is slow, so it is skipped when there is nothing to add.
        needed = self.let(f"icmp ne {element} {merged}, 0")
        self.lines.append(f"br i1 {needed}, label %collect{array}, label %collected{array}\ncollect{array}:")
        self.let(f"atomicrmw or ptr {address}, {element} {merged} monotonic")
        self.lines.append(f"br label %collected{array}\ncollected{array}:")

    def store_record(self, array: int, output: Output) -> None:
        stored, count, room = _stored(output.dtype), len(output.nodes), f"%record{array}"
        element, name = element_type(stored), f"scatter.{suffix(stored, self.lanes)}"
        self.module.stack[room] = f"{room} = alloca {self.type(stored)}, i32 {count}"
        self.module.functions[name] = scatter_function(name, self.lanes, element)
        first = self.let(f"getelementptr [{count} x {element}], ptr %array{array}, i64 %{self.name}.cell")
        self.lines.append(f"call void @{name}(ptr {room}, i64 {count}, ptr {first})")
