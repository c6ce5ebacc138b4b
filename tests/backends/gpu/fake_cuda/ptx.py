"""A module of PTX as C: its variables, functions and operands. `instructions.py` has what each instruction does.

A function's registers, local arrays and the parameters of its calls are all elements of one array, `r`. In a kernel
that array belongs to the `Thread` (see `thread.h`), so it outlasts a barrier.
"""

import re
from collections import ChainMap

from tests.backends.gpu.fake_cuda.instructions import Instruction

_NAME = r"[\w$%]+"
_FUNCTION = re.compile(
    rf"\.(?P<kind>entry|func)\s+(?:\((?P<result>[^)]*)\)\s*)?(?P<name>{_NAME})\s*\((?P<parameters>[^)]*)\)"
    r"(?P<limits>[^{;]*)\{(?P<body>.*?)\n\}\s*?(?=\n\s*\.(?:visible|entry|func|weak)|\Z)",
    re.DOTALL,
)
#: The bits of an element, the name, and the number of elements, which is empty for a scalar or an open array.
_VARIABLE = rf"(?:\.align \d+ )?\.[a-z](\d+)\s+(?:\.ptr[^_]*? )?({_NAME})(?:\[(\d*)\])?"
_SPECIAL = {f"%{name}.x": f"thread->{name}" for name in ("tid", "ntid", "ctaid", "nctaid")}
_SPECIAL |= {
    f"%{name}.{axis}": str(int(name[0] == "n")) for name in ("tid", "ntid", "ctaid", "nctaid") for axis in "yz"
}
_SPECIAL |= {"%laneid": "LANE", "WARP_SZ": "32"}
_DYNAMIC_SHARED = 1 << 16


def _without_comments(text):
    return re.sub(r"//.*", "", text).strip()


def _variables(space, text):
    """The name and the bytes of each variable that is declared in a state space."""
    found = re.findall(rf"\.{space} {_VARIABLE}", text or "")
    return {name: int(bits) // 8 * int(count or 1) for bits, name, count in found}


def signature(text, name):
    """The bytes of each parameter of a kernel, and the most threads that its blocks may have."""
    parameters, limits = re.search(rf"\.entry {name}\(([^)]*)\)([^{{]*)", text).groups()
    most = re.search(r"\.maxntid (\d+)", limits)
    return list(_variables("param", parameters).values()), int(most[1]) if most else 1024


def translate(text):
    """The C source of a module. Beside each kernel stands `<kernel>_registers`, the length of its `r`."""
    text, source, symbols, used = _without_comments(text), [], {}, 0
    for name, size in _variables("shared", text).items():  # their addresses are offsets, which fit in 32 bits
        is_dynamic = f"{name}[]" in text
        symbols[name] = str(_DYNAMIC_SHARED if is_dynamic else used)
        used += -(-size // 16) * 16
    for bits, name, count, values in re.findall(rf"\.(?:global|const) {_VARIABLE}(?: = \{{?([^;}}]*)\}}?)?;", text):
        symbols[name] = f"global_{len(symbols)}"
        source.append(f"static u{bits} {symbols[name]}[{count or 1}] __attribute__((aligned(16))) = {{{values}}};")
    functions = [_Function(found, symbols) for found in _FUNCTION.finditer(text)]
    return "\n".join([*source, *(f"{each.heading};" for each in functions), *(each.source() for each in functions)])


class _Function:
    def __init__(self, found, symbols):
        self._name, self._body, self._is_kernel = found["name"], found["body"], found["kind"] == "entry"
        self._symbols, self._registers, self._length = dict(symbols), ChainMap(), 0
        parameters = [*_variables("param", found["result"]), *_variables("param", found["parameters"])]
        self._symbols |= {name: f"arguments[{index}]" for index, name in enumerate(parameters)}
        self.heading = f"void {self._name}(Thread* thread{'' if self._is_kernel else ', u8** arguments'})"

    def source(self):
        labelled = re.sub(rf"^\s*({_NAME}):", r"label \1;", self._body, flags=re.MULTILINE)
        body = "\n".join(self._statement(" ".join(each.split())) for each in labelled.split(";"))
        if not self._is_kernel:
            return f"{self.heading} {{ Register r[{self._length}]; u32 carry;\n{body}\n}}"
        start = "register Register* r = thread->registers; u8** arguments = thread->arguments; u32 carry; RESUME"
        return f"int {self._name}_registers = {self._length};\n{self.heading} {{ {start}\n{body}\n}}"

    def _statement(self, text):
        braces, text = re.fullmatch(r"([{} ]*)(.*)", text).groups()
        for brace in braces.replace(" ", ""):  # an inner scope may use the names of outer registers for its own
            self._registers = self._registers.new_child() if brace == "{" else self._registers.parents
        if text.startswith(".reg") and "<" not in text:
            self._registers.update({name: f"r[{self._reserve(1)}]" for name in re.findall(_NAME, text)[2:]})
        if not text or text.startswith((".reg", ".pragma", ".loc ", ".shared")):
            return ""
        if text.startswith((".local", ".param")):
            ((name, size),) = _variables("(?:local|param)", text).items()
            self._symbols[name] = f"&r[{self._reserve(-(-size // 8))}]"
            return ""
        guard, opcode, operands = re.fullmatch(r"(?:@(\S+) )?(\S+) ?(.*)", text).groups()
        if opcode == "label":
            return f"{operands}:;"
        split = [each.strip() for each in re.findall(r"\s*(\{[^}]*\}|\([^)]*\)|[^,]+)", operands)]
        code = Instruction(opcode, split, self).translate()
        return f"if ({self.read(guard, 'pred')}) {{ {code} }}" if guard else f"{{ {code} }}"

    def _reserve(self, count):
        self._length += count
        return self._length - count

    def register(self, name):
        if name not in self._registers:
            self._registers.maps[-1][name] = f"r[{self._reserve(1)}]"
        return self._registers[name]

    def read(self, operand, type):
        """An operand's bits as a value of a C type."""
        if operand.startswith("!"):
            return f"!{self.read(operand[1:], type)}"
        if re.fullmatch(r"0[fdFD][0-9A-Fa-f]+", operand):
            return f"(Register){{.u64 = 0x{operand[2:]}}}.{type}"
        if re.fullmatch(r"-?\d\w*", operand):
            return f"({type}){operand.rstrip('U')}ULL"
        if value := self._symbols.get(operand) or _SPECIAL.get(operand):
            return f"({type})(u64){value}"
        return f"{self.register(operand)}.{type}"
