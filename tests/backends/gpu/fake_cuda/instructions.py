"""Each instruction of PTX as C, after NVIDIA's "Parallel Thread Execution ISA". One that is not here is an error."""

import re

#: Instructions whose operands and result have one type. {f} is the suffix of C's functions for single precision.
_ANY_TYPE = {"add": "{0} + {1}", "sub": "{0} - {1}", "neg": "-{0}"}
_FLOAT = _ANY_TYPE | {
    "mul": "{0} * {1}",
    "div": "{0} / {1}",
    "rcp": "1 / {0}",
    "fma": "__builtin_fma{f}({0}, {1}, {2})",
    "abs": "__builtin_fabs{f}({0})",
    "min": "__builtin_fmin{f}({0}, {1})",
    "max": "__builtin_fmax{f}({0}, {1})",
    "sqrt": "__builtin_sqrt{f}({0})",
    "rsqrt": "1 / __builtin_sqrt({0})",
    "ex2": "__builtin_exp2({0})",
    "lg2": "__builtin_log2({0})",
    "copysign": "__builtin_copysign{f}({1}, {0})",
}
_INTEGER = _ANY_TYPE | {
    "div": "{1} ? (s128){0} / {1} : -1",
    "rem": "{1} ? (s128){0} % {1} : -1",
    "abs": "{0} < 0 ? -{0} : {0}",
    "min": "{0} < {1} ? {0} : {1}",
    "max": "{0} > {1} ? {0} : {1}",
    "and": "{0} & {1}",
    "or": "{0} | {1}",
    "xor": "{0} ^ {1}",
    "not": "~{0}",
    "shl": "(u32){1} >= {bits} ? 0 : (u64){0} << (u32){1}",
    "shr": "(s128){0} >> ((u32){1} >= {bits} ? {bits} : (u32){1})",
    "popc": "__builtin_popcountll({0})",
    "clz": "{0} ? __builtin_clzll({0}) - (64 - {bits}) : {bits}",
    "bfe": "({type})((u64){0} << ({bits} - (u8){1} - (u8){2})) >> ({bits} - (u8){2})",
    "bfi": "{1} ^ (({1} ^ (u64){0} << (u8){2}) & (((u128)1 << (u8){3}) - 1) << (u8){2})",
}
_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_COMPARISONS |= {"lo": "<", "ls": "<=", "hi": ">", "hs": ">="}
_TO_WHOLE = {"rni": "rint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}
_CLASSES = {"finite": "isfinite", "infinite": "isinf", "notanumber": "isnan"}
_SHUFFLES = {"up": "LANE - b", "down": "LANE + b", "bfly": "LANE ^ b", "idx": "(LANE & segment) | (b & ~segment)"}


def _elements(operand):
    """The parts of a vector such as {a, b} or of a list such as (a, b); or the operand alone."""
    return re.findall(r"[^\s{}(),]+", operand)


class Instruction:
    """One instruction of a `function`, which knows the registers. Operand 0 is the result, if there is one."""

    def __init__(self, opcode, operands, function):
        self.name, *self.modifiers = opcode.split(".")
        self.operands, self.function = operands, function
        self.types = [each.replace("b", "u") for each in self.modifiers if re.fullmatch(r"[usbf]\d+|pred", each)]
        self.type = self.types[-1] if self.types else "u64"
        self.bits = 1 if self.type == "pred" else int(self.type[1:])

    def translate(self):
        formulas = _FLOAT if self.type[0] == "f" else _INTEGER
        if "cc" in self.modifiers or self.name in ("addc", "subc", "madc"):
            code = self._with_carry()
        elif self.name in formulas:
            values = map(self.read, self.operands[1:])
            suffix = "f" * (self.type == "f32")
            code = self.write(formulas[self.name].format(*values, f=suffix, bits=self.bits, type=self.type))
        elif hasattr(self, f"_{self.name}"):
            code = getattr(self, f"_{self.name}")(*self.operands)
        else:
            raise NotImplementedError(f"the fake CUDA has no instruction {self.name}.{'.'.join(self.modifiers)}")
        rounding = self.modifier(("rz", "rm", "rp"))
        return f"fesetround(ROUND_{rounding}); {code} fesetround(ROUND_rn);" if rounding else code

    def modifier(self, choices):
        return next((each for each in self.modifiers if each in choices), None)

    def read(self, operand, type=None):
        value = self.function.read(operand, type := type or self.type)
        return f"flush({value})" if type == "f32" and "ftz" in self.modifiers else f"({value})"

    def write(self, value, type=None, target=None):
        """Integers fill the whole register, which may be wider than their type."""
        type, register = type or self.type, self.function.register(target or self.operands[0])
        if type[0] != "f":
            return f"{register}.u64 = ({type})({value}){' & 1' * (type == 'pred')};"
        if "sat" in self.modifiers:
            value = f"__builtin_fmin(__builtin_fmax({value}, 0), 1)"
        return f"{register}.{type} = {'flush' * (type == 'f32' and 'ftz' in self.modifiers)}({value});"

    def memory(self, operand):
        """An address such as [a+8], as a pointer to the instruction's type."""
        base, _, offset = operand.strip("[]").partition("+")
        address = f"{self.read(base, 'u64')} + {offset or 0}"
        return f"(({self.type}*)({f'thread->shared + (s32)({address})' if 'shared' in self.modifiers else address}))"

    # Arithmetic

    def _product(self, a, b):
        whole = f"({self.type[0]}{2 * self.bits}){self.read(a)} * {self.read(b)}"
        return f"({whole} >> {self.bits})" if "hi" in self.modifiers else whole

    def _mul(self, target, a, b):
        return self._mad(target, a, b, "0")

    def _mad(self, target, a, b, c):
        type = f"{self.type[0]}{2 * self.bits}" if "wide" in self.modifiers else self.type
        return self.write(f"{self._product(a, b)} + {self.read(c, type)}", type)

    def _with_carry(self):
        unsigned, (_, *first, last) = f"u{self.bits}", self.operands
        left = f"({unsigned})({self._product(*first)})" if len(first) == 2 else self.read(first[0], unsigned)
        sign, carried = "-" if self.name.startswith("sub") else "+", "carry" if self.name.endswith("c") else "0"
        total = f"u128 total = (u128){left} {sign} {self.read(last, unsigned)} {sign} {carried};"
        return total + self.write("total") + f"carry = total >> {self.bits} & 1;" * ("cc" in self.modifiers)

    def _shf(self, target, low, high, count):
        both, count = f"((u64){self.read(high)} << 32 | {self.read(low)})", self.read(count)
        count = f"({count} & 31)" if "wrap" in self.modifiers else f"({count} < 32 ? {count} : 32)"
        return self.write(f"{both} << {count} >> 32" if "l" in self.modifiers else f"{both} >> {count}")

    def _prmt(self, target, low, high, selector):
        return f"""u64 bytes = (u64){self.read(high)} << 32 | {self.read(low)}, chosen = 0;
            for (int place = 0; place < 4; place++) {{
                int which = {self.read(selector)} >> 4 * place & 15;
                s8 byte = bytes >> 8 * (which & 7);
                chosen |= (u64)(u8)(which & 8 ? byte >> 7 : byte) << 8 * place;
            }} {self.write("chosen")}"""

    def _cvt(self, target, source):
        to, value = self.types[0], self.read(source)
        if whole := self.modifier(_TO_WHOLE):
            value = f"__builtin_{_TO_WHOLE[whole]}({value})"
        if self.type[0] != "f" or to[0] == "f":
            return self.write(f"({to}){value}", to)
        bits = int(to[1:])  # a float saturates, and NaN has a value of its own
        low, high = (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) if to[0] == "s" else (0, 2**bits - 1)
        nan = 2 ** (bits - 1) if 64 in (bits, self.bits) else 0
        clamped = f"x != x ? {nan}ULL : x <= {low}.0 ? {low}ULL : x >= {high}.0 ? {high}ULL : ({to})x"
        return f"f64 x = {value}; {self.write(clamped, to)}"

    # Conditions

    def _setp(self, target, a, b):
        relation, a, b = self.modifiers[0], self.read(a), self.read(b)
        unordered = f"({a} != {a} || {b} != {b})" if self.type[0] == "f" else "0"
        if relation in ("nan", "num"):
            return self.write("!" * (relation == "num") + unordered, "pred")
        holds = f"{a} {_COMPARISONS[relation[:2]]} {b}"
        return self.write(f"{unordered} || {holds}" if relation[2:] == "u" else f"!{unordered} && {holds}", "pred")

    def _testp(self, target, value):
        return self.write(f"!!__builtin_{_CLASSES[self.modifiers[0]]}({self.read(value)})", "pred")

    def _selp(self, target, a, b, condition):
        return self.write(f"{self.read(condition, 'pred')} ? {self.read(a)} : {self.read(b)}")

    # Moving data

    def _mov(self, target, source):
        targets, sources = _elements(target), _elements(source)
        width = self.bits // max(len(targets), len(sources))
        if len(targets) > 1:
            parts = (self.write(f"whole >> {k * width}", f"u{width}", each) for k, each in enumerate(targets))
            return f"u64 whole = {self.read(source)}; {' '.join(parts)}"
        if len(sources) > 1:
            parts = (f"(u64){self.read(each, f'u{width}')} << {k * width}" for k, each in enumerate(sources))
            return self.write(" | ".join(parts))
        return self.write(self.read(source))

    def _cvta(self, target, address):
        shift = f" {'-' if 'to' in self.modifiers else '+'} (u64)thread->shared" if "shared" in self.modifiers else ""
        return self.write(self.read(address) + shift)

    def _ld(self, targets, address):
        loads = (self.write(f"from[{k}]", target=each) for k, each in enumerate(_elements(targets)))
        return f"{self.type}* from = {self.memory(address)}; {' '.join(loads)}"

    def _st(self, address, values):
        return " ".join(f"{self.memory(address)}[{k}] = {self.read(each)};" for k, each in enumerate(_elements(values)))

    def _red(self, address, value):
        formula = _INTEGER[self.modifier(("add", "and", "or", "xor", "min", "max"))]
        new = formula.format("old", self.read(value))
        return f"{self.type}* place = {self.memory(address)}, old = *place; *place = {new};"

    def _atom(self, target, address, value):
        return self._red(address, value) + self.write("old")

    # Control, and threads that work together

    def _bra(self, label):
        return f"goto {label};"

    def _ret(self):
        return "return;"

    def _trap(self):
        return "__builtin_trap();"

    def _call(self, *operands):
        (name,) = (each for each in operands if each[0] != "(")
        addresses = [f"(u8*){self.read(each)}" for group in operands if group != name for each in _elements(group)]
        return f"{name}(thread, (u8*[]){{{', '.join(addresses)}}});"

    def _membar(self):
        return ""

    def _bar(self, lanes):
        return f"WAIT_FOR({self.read(lanes, 'u32') if 'warp' in self.modifiers else 'WHOLE_BLOCK'})"

    _barrier = _bar

    def _exchange(self, value, lanes, code):
        """Let the threads of a warp see each other's value while `code` runs."""
        wait = f"WAIT_FOR({self.read(lanes, 'u32')})"
        return f"thread->offered = {value}; {wait} Thread* warp = thread - LANE; {code} {wait}"

    def _shfl(self, targets, value, b, bounds, lanes):
        (target, _, valid), mode, bounds = targets.partition("|"), self.modifier(_SHUFFLES), self.read(bounds)
        code = f"""int b = {self.read(b)} & 31, segment = {bounds} >> 8 & 31, source = {_SHUFFLES[mode]};
            int bound = (LANE & segment) | ({bounds} & 31 & ~segment);
            int valid = source {">=" if mode == "up" else "<="} bound;
            {self.write("warp[valid ? source : LANE].offered", target=target)}
            {self.write("valid", "pred", valid) if valid else ""}"""
        return self._exchange(self.read(value), lanes, code)
