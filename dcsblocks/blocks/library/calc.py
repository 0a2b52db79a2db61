import math
from typing import Annotated

from dcsblocks.blocks.block import Setup, Unfit
from dcsblocks.blocks.computed import Computed
from dcsblocks.blocks.expression import Expression, parse
from dcsblocks.blocks.parameters import Fixed, Input
from dcsblocks.blocks.struct import Row, each

INPUTS = 8


class Calc(Computed):
    """An expression over X1 to X8, such as `x1 * sqrt(x2) if x3 > 0 else 0`. True is 1 and false is 0.

    It may use `+ - * / % ^`, comparisons, `and or not`, `a if test else b`, the constants `pi true false bad`,
    and `abs sqrt exp ln log10 sin cos floor min max isbad`. A bad operand or an impossible sum makes PV bad,
    except where the rest decides: `false and bad` is false.
    """

    expr: Annotated[str, Fixed("The expression, of up to 1,000 characters")]
    x: Annotated[Row[float], Input("Input", count=INPUTS)] = each(math.nan)

    expression: Expression

    def value(self) -> float:
        return self.expression.evaluate(self.x)

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        names = (f"x{number}" for number in range(1, INPUTS + 1))
        try:
            self.expression.load(parse(self.expr, [n for n in names if n in setup.wired or n in setup.given]))
        except ValueError as error:
            raise Unfit("expr", str(error)) from None
