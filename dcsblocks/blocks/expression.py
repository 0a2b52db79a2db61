"""Arithmetic and boolean expressions: parsed into steps for a stack machine, never handed to Python to run."""

import ast
import math
import re
from collections.abc import Iterator
from enum import IntEnum, auto

from dcsblocks.blocks.discrete import truth
from dcsblocks.blocks.struct import Row, Struct
from dcsblocks.files.errors import did_you_mean

LONGEST = 1000  # characters
_LARGEST_EXPONENT = 700.0


class Code(IntEnum):
    NUMBER = auto()  # from here: take no operand
    INPUT = auto()
    NEG = auto()  # from here: take one
    NOT = auto()
    ABS = auto()
    SQRT = auto()
    EXP = auto()
    LN = auto()
    LOG10 = auto()
    SIN = auto()
    COS = auto()
    FLOOR = auto()
    ISBAD = auto()
    ADD = auto()  # from here: take two
    SUB = auto()
    MUL = auto()
    DIV = auto()
    MOD = auto()
    POW = auto()
    MIN = auto()
    MAX = auto()
    LT = auto()
    LE = auto()
    EQ = auto()
    NE = auto()
    AND = auto()
    OR = auto()
    IF = auto()  # from here: takes three


_OPERATORS: dict[type, Code] = {
    ast.USub: Code.NEG, ast.Not: Code.NOT, ast.Add: Code.ADD, ast.Sub: Code.SUB, ast.Mult: Code.MUL,
    ast.Div: Code.DIV, ast.Mod: Code.MOD, ast.Pow: Code.POW, ast.And: Code.AND, ast.Or: Code.OR,
    ast.Lt: Code.LT, ast.LtE: Code.LE, ast.Gt: Code.LT, ast.GtE: Code.LE, ast.Eq: Code.EQ, ast.NotEq: Code.NE,
}  # fmt: skip
_FUNCTIONS = {
    code.name.lower(): code for code in Code if Code.ABS <= code <= Code.ISBAD or code.name in ("MIN", "MAX")
}
_CONSTANTS = {"pi": math.pi, "true": 1.0, "false": 0.0, "bad": math.nan}

Steps = Iterator[tuple[Code, float]]


def parse(text: str, inputs: list[str]) -> list[tuple[Code, float]]:
    """The steps, in postfix order. Raises ValueError."""
    if len(text) > LONGEST:
        raise ValueError(f"is longer than the limit of {LONGEST} characters")
    try:
        tree = ast.parse(re.sub(r"\s", " ", text).strip().lower().replace("^", "**"), mode="eval")
        return list(_steps(tree.body, inputs))
    except SyntaxError as error:
        raise ValueError(f"is not an expression: {error.msg}") from None
    except (RecursionError, MemoryError, OverflowError):
        raise ValueError("is nested too deeply, or holds too large a number") from None


def _steps(node: ast.expr, inputs: list[str]) -> Steps:
    def apply(code: Code, *operands: ast.expr) -> Steps:
        """To two operands at a time, or for IF to all three."""
        for count, operand in enumerate(operands, 1):
            yield from _steps(operand, inputs)
            if count == len(operands) or (count > 1 and code != Code.IF):
                yield code, 0.0

    match node:
        case ast.Constant(int() | float() as number):
            yield Code.NUMBER, float(number)
        case ast.Name(name) if name in _CONSTANTS:
            yield Code.NUMBER, _CONSTANTS[name]
        case ast.Name(name) if name in inputs:
            yield Code.INPUT, int(name[1:]) - 1
        case ast.Name(name):
            raise ValueError(f"{name} is not a connected input{did_you_mean(name, inputs)}")
        case ast.UnaryOp(ast.UAdd(), operand):
            yield from _steps(operand, inputs)
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            yield from apply(_OPERATORS[type(op)], operand)
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            yield from apply(_OPERATORS[type(op)], left, right)
        case ast.BoolOp(op, values):
            yield from apply(_OPERATORS[type(op)], *values)
        case ast.IfExp(test, body, orelse):
            yield from apply(Code.IF, test, body, orelse)
        case ast.Compare(left, ops, rest) if all(type(op) in _OPERATORS for op in ops):
            if len(ops) > 1 and any(isinstance(n, ast.Compare) for part in rest[:-1] for n in ast.walk(part)):
                raise ValueError("has a comparison in the middle of a chain of comparisons")
            for index, (relation, a, b) in enumerate(zip(ops, [left, *rest], rest, strict=False)):
                pair = (b, a) if isinstance(relation, ast.Gt | ast.GtE) else (a, b)
                yield from apply(_OPERATORS[type(relation)], *pair)
                if index:
                    yield Code.AND, 0.0
        case ast.Call(ast.Name(name), arguments, []):
            if name not in _FUNCTIONS:
                raise ValueError(f"{name} is not a function{did_you_mean(name, _FUNCTIONS)}")
            several = _FUNCTIONS[name] >= Code.ADD
            if not arguments or (len(arguments) > 1) != several:
                raise ValueError(f"{name} takes {'two or more values' if several else 'one value'}")
            yield from apply(_FUNCTIONS[name], *arguments)
        case ast.Attribute():
            raise ValueError(
                f"cannot name {ast.unparse(node).upper()}: wire it to an input, and use x1, x2, ..."
            )
        case _:
            raise ValueError(f"cannot hold {ast.unparse(node)[:60]}")


def unary(code: Code, a: float) -> float:
    if code == Code.ISBAD:
        return float(math.isnan(a))
    if math.isnan(a):
        return a
    if code == Code.NEG:
        return -a
    if code == Code.NOT:
        return float(a == 0)
    if code == Code.ABS:
        return abs(a)
    if code == Code.FLOOR:
        return a // 1.0
    if code == Code.SIN:
        return math.sin(a)
    if code == Code.COS:
        return math.cos(a)
    if code == Code.EXP:
        return math.exp(a) if a < _LARGEST_EXPONENT else math.nan
    if code == Code.SQRT:
        return math.sqrt(a) if a >= 0 else math.nan
    if a <= 0:
        return math.nan
    return math.log(a) if code == Code.LN else math.log10(a)


def power(a: float, b: float) -> float:
    if a == 0:
        return math.nan if b < 0 else float(b == 0)
    if (a < 0 and b % 1.0 != 0) or b * math.log(abs(a)) > _LARGEST_EXPONENT:
        return math.nan
    return math.pow(a, b)


def binary(code: Code, a: float, b: float) -> float:
    # One side may settle AND and OR even though the other is bad.
    if code == Code.AND:
        return 0.0 if a == 0 or b == 0 else truth(a) * truth(b)
    if code == Code.OR:
        return 1.0 if truth(a) == 1 or truth(b) == 1 else a + b
    if math.isnan(a) or math.isnan(b):
        return math.nan
    if code == Code.ADD:
        return a + b
    if code == Code.SUB:
        return a - b
    if code == Code.MUL:
        return a * b
    if code == Code.DIV:
        return a / b if b != 0 else math.nan
    if code == Code.MOD:
        return a % b if b != 0 else math.nan
    if code == Code.POW:
        return power(a, b)
    if code == Code.MIN:
        return min(a, b)
    if code == Code.MAX:
        return max(a, b)
    if code == Code.LT:
        return float(a < b)
    if code == Code.LE:
        return float(a <= b)
    return float((a == b) == (code == Code.EQ))


class Step(Struct):
    code: Code = Code.NUMBER
    operand: float


class Expression(Struct):
    steps: Row[Step]
    stack: Row[float]

    def load(self, steps: list[tuple[Code, float]]) -> None:
        self.steps.allocate(len(steps))
        self.stack.allocate(len(steps))
        for index, (code, operand) in enumerate(steps):
            self.steps[index].code, self.steps[index].operand = code, operand

    def evaluate(self, inputs: Row[float]) -> float:
        """NaN where the mathematics has no finite answer."""
        stack, top = self.stack, -1
        for index in range(len(self.steps)):
            step = self.steps[index]
            if step.code <= Code.INPUT:
                top += 1
                value = step.operand if step.code == Code.NUMBER else inputs[int(step.operand)]
            elif step.code <= Code.ISBAD:
                value = unary(step.code, stack[top])
            elif step.code != Code.IF:
                top -= 1
                value = binary(step.code, stack[top], stack[top + 1])
            else:
                top -= 2
                value = math.nan if math.isnan(stack[top]) else stack[top + (1 if stack[top] != 0 else 2)]
            stack[top] = value if math.isfinite(value) else math.nan
        return stack[0]
