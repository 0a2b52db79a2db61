import math
from enum import IntEnum
from typing import Annotated, Any

from dcsblocks.blocks.block import Remarks, Setup, Unfit
from dcsblocks.blocks.estimation import is_stable
from dcsblocks.blocks.parameters import MINUTES, Fixed, Input, Output, Part, Tuning
from dcsblocks.blocks.pid_law import PidLaw
from dcsblocks.blocks.predictor import Predictor


class Structure(IntEnum):
    A = 0
    B = 1
    C = 2
    D = 3
    E = 4


class MrSmith(Predictor):
    """Multirate predictor. An estimator gives z, the PV without its dead time, from OP and a fast secondary
    measurement: `z = ((B1·q⁻¹ + B2·q⁻²)·OP + (C1·q⁻¹ + C2·q⁻²)·Y2)/(1 + F1·q⁻¹ + F2·q⁻²)`, at the point's period.

    With d for PV less the delayed z, and H holding a value from one sample to the next, the error is:
    A `SP − z − d`, without Y2; B the same with Y2; C `SP − z − H(d)`; D `2·SP − Y2 − H(PV)`; E `2·SP − Y2 − z − H(d)`.
    D and E need Y2 to equal PV at rest: half of any bias in it ends up in the product.

    A sample is a change in SAMPLE if that is wired, and otherwise a change in PV or a write to it, as from a lab.
    """

    structure: Annotated[Structure, Fixed("Which error the PID acts on")] = Structure.C
    law: Annotated[PidLaw, Part(prefix="", only=("k", "t1", "t2", "pterm", "iterm", "dterm"))]
    y2: Annotated[float, Input("Secondary measurement")] = math.nan
    b1: Annotated[float, Tuning("Estimator: PV on OP, with its real sign", "%/%")] = 0.0
    b2: Annotated[float, Tuning("Estimator: PV on OP", "%/%")] = 0.0
    c1: Annotated[float, Tuning("Estimator: PV on Y2, each in its own unit")] = 0.0
    c2: Annotated[float, Tuning("Estimator: PV on Y2")] = 0.0
    f1: Annotated[float, Tuning("Estimator: denominator", wire=False)] = 0.0
    f2: Annotated[float, Tuning("Estimator: denominator", wire=False)] = 0.0
    sample: Annotated[float, Input("Changes with each sample: the analyser's counter")] = math.nan
    maxage: Annotated[float, Tuning("Longer without a sample is a bad input", MINUTES, low=0, off=True)] = (
        math.nan
    )
    age: Annotated[float, Output("Time since the last sample", MINUTES)] = 0.0

    last_op: float
    last_y2: float = math.nan
    op_moved: float  # changes one and two periods ago
    y2_moved: float
    y2_moved_before: float
    z_moved: float
    z_moved_before: float
    mark: float = math.nan  # SAMPLE or PV at the last sample
    counted: bool
    held: float  # H(d), or for D H(PV)

    def settle(self, op: float) -> None:
        self.last_op, self.last_y2 = op, math.nan
        self.op_moved = self.y2_moved = self.y2_moved_before = self.z_moved = self.z_moved_before = 0.0
        self.mark = math.nan

    def respond(self, op: float) -> float:
        moved = self.b1 * (op - self.last_op) + self.b2 * self.op_moved
        if self.structure != Structure.A:
            moved += (
                (self.c1 * self.y2_moved + self.c2 * self.y2_moved_before) * 100 / (self.pveuhi - self.pveulo)
            )
        moved -= self.f1 * self.z_moved + self.f2 * self.z_moved_before
        self.op_moved, self.last_op = op - self.last_op, op
        self.z_moved, self.z_moved_before = moved, self.z_moved
        return self.sign() * moved

    def observe(self, dt: float) -> None:
        self.run_model(dt)
        change = self.y2 - self.last_y2
        self.y2_moved, self.y2_moved_before = change if math.isfinite(change) else 0.0, self.y2_moved
        if math.isfinite(self.y2):
            self.last_y2 = self.y2
        elif self.structure != Structure.A:
            self.bad = True
        mark = self.sample if self.counted else self.pv
        self.age += dt
        new = self.structure <= Structure.B or (math.isfinite(mark) and mark != self.mark) or self.starting
        if new and not math.isnan(self.pv):
            self.mark, self.age = mark, 0.0
            self.held = self.signed(self.pv) - (0.0 if self.structure == Structure.D else self.level)
        self.bad = self.bad or self.age > self.maxage

    def weight(self) -> float:
        return 2.0 if self.structure >= Structure.D else 1.0

    def feedback(self) -> float:
        plain = self.structure == Structure.D
        estimate = self.held if plain else self.level + self.ahead + self.held
        self.display(estimate, 0.0 if plain else self.held)
        return estimate + (self.signed(self.y2) if self.structure >= Structure.D else 0.0)

    def realign(self) -> None:
        """The model takes up its error at the last sample: PV itself may be long out of date."""
        self.jump = 0.0
        if self.structure != Structure.D:
            self.level, self.held = self.level + self.held, 0.0

    def rest(self, dt: float) -> None:
        self.realign()
        self.feedback()
        self.law.rest(self.op, self.weight() * self.signed(self.sp))

    def resume(self, dt: float) -> None:
        self.realign()
        sp = self.weight() * self.signed(self.sp)
        self.law.resume(self.op, sp, self.feedback(), self.sp_is_new(), self.at_limit())

    def compute(self, low: float, high: float, dt: float) -> float:
        if self.structure != Structure.D:
            self.law.last_pv += self.jump
        self.law.shadow(self.outlet, self.outlet.value)
        sp = self.weight() * self.signed(self.sp)
        return self.law.update(sp, self.feedback(), low, high, self.blocked(), 0.0, dt)

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        self.counted = "sample" in setup.wired
        if self.structure != Structure.A and "y2" not in setup.wired and "y2" not in setup.given:
            raise Unfit("y2", f"is required by structure {self.structure.name}")

    def problems(self) -> Remarks:
        yield from super().problems()
        if not is_stable(self.f1, self.f2):
            yield "f1", "F1 and F2 make the estimator unstable: it needs F2 below 1 and |F1| below 1 + F2"
        if self.structure == Structure.A and self.sign() * (self.b1 + self.b2) < 0:
            yield "b1", "B1 + B2 has the wrong sign for CTLACTN"

    def written(self, name: str, before: Any) -> None:
        super().written(name, before)
        if name == "pv":
            self.mark = math.nan
