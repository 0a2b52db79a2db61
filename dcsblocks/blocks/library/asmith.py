import math
from typing import Annotated, Any

from dcsblocks.blocks.block import Setup, Unfit
from dcsblocks.blocks.dynamics import Lags
from dcsblocks.blocks.estimation import Identifier, Sampled
from dcsblocks.blocks.maths import lag_step
from dcsblocks.blocks.measured import Quality
from dcsblocks.blocks.parameters import MINUTES, PERCENT, Fixed, Output, Tuning
from dcsblocks.blocks.pid_law import Equation, PidLaw
from dcsblocks.blocks.predictor import Predictor
from dcsblocks.blocks.regulatory import Mode

MOST_CANDIDATES = 500
MOST_MISFIT = 0.02
GAIN_RANGE = 2.0


class ASmith(Predictor):
    """Adaptive Smith predictor. It fits a second-order model and its dead time, and sets a PID that cancels the
    model's poles, so that PV follows SP with the lag TM after the dead time.

    It learns only for WINDOW after a move of SP, or of OP in MAN. It then adopts the fit if that is stable, has
    half to twice the first model's gain, and explains 98% of what PV did, which a load or noise prevents.
    Give a model to start from, or make steps in MAN until ADOPTED counts one. The period is its sample time.
    """

    tm: Annotated[float, Tuning("Time constant of the closed loop", MINUTES, low=1e-6)]
    mgain: Annotated[float, Tuning("Gain of a model to start from", "%/%", low=1e-6, high=1e6, off=True)] = (
        math.nan
    )
    tlg1: Annotated[float, Tuning("That model's first lag", MINUTES, low=0)] = 0.0
    tlg2: Annotated[float, Tuning("That model's second lag", MINUTES, low=0)] = 0.0
    td: Annotated[float, Tuning("That model's dead time", MINUTES, low=0)] = 0.0
    tdmin: Annotated[float, Fixed("Shortest dead time to try", MINUTES, low=0)] = 0.0
    tdmax: Annotated[float, Fixed("Longest dead time to try", MINUTES, low=0)]
    adapt: Annotated[bool, Tuning("Whether it learns")] = True
    window: Annotated[float, Fixed("How long it learns; by default 3.5·TDMAX", MINUTES, low=0)] = 0.0
    tpre: Annotated[float, Fixed("Prefilter time constant; by default WINDOW/12", MINUTES, low=0)] = 0.0
    forget: Annotated[float, Tuning("Forgetting factor for each period", low=0.9, high=1)] = 0.99
    minmove: Annotated[float, Tuning("The least move that starts a window", PERCENT, low=1e-6)] = 0.5
    dratio: Annotated[float, Tuning("Derivative time over its filter time; lower it for noise", low=1)] = (
        100.0
    )
    learning: Annotated[bool, Output("In a window")] = False
    adopted: Annotated[int, Output("Models adopted so far")] = 0
    estgain: Annotated[float, Output("Gain of the model in use", "%/%")] = math.nan
    estlag: Annotated[float, Output("Sum of its lags", MINUTES)] = math.nan
    esttd: Annotated[float, Output("Its dead time", MINUTES)] = math.nan

    law: PidLaw
    identifier: Identifier
    model: Sampled  # in use
    given: Sampled  # as last derived from MGAIN, the lags and TD
    lags: Lags
    first_gain: float = math.nan
    last_op: float
    op_moved: float
    z_moved: float
    z_moved_before: float
    rested_at: float = math.nan  # SP, or OP in MAN, when the last window began
    rested_in_man: bool
    recording: bool
    scans_left: int

    def derive(self, dt: float) -> None:
        if math.isfinite(self.mgain):
            lags, given = self.lags, self.given
            lags.design(0.0, self.tlg1, self.tlg2, dt)
            lags.settle(0.0)
            a1, a2 = -lags.keep_first - lags.keep_second, lags.keep_first * lags.keep_second
            b1, delay = self.mgain * lags.advance(1.0), min(self.td, self.tdmax) / dt
            # A tolerance, as a write runs this in Python and a wire runs it compiled.
            if abs(a1 - given.a1) + abs(b1 / (given.b1 + 1e-300) - 1) + abs(delay - given.delay) > 1e-12:
                given.a1, given.a2, given.b1, given.delay = a1, a2, b1, delay
                given.b2 = self.mgain * (1 + a1 + a2) - b1
                self.model.take(given)
                self.first_gain = self.mgain
        if math.isfinite(self.first_gain):
            self.design(dt)

    def design(self, dt: float) -> None:
        """Δu = c·(e + a1·e(k−1) + a2·e(k−2)) is a PID on the error, with c = (1 − e^(−dt/TM))/(b1 + b2)."""
        model, law = self.model, self.law
        proportional, integral = max(-model.a1 - 2 * model.a2, 1e-9), 1 + model.a1 + model.a2
        law.k = proportional * lag_step(self.tm, dt) / (model.b1 + model.b2)
        law.t1, law.t2, law.dratio = dt * proportional / integral, dt * model.a2 / proportional, self.dratio
        self.estgain, self.esttd = model.gain(), model.delay * dt
        self.estlag = dt * ((1 - model.a2) / integral - 0.5 + model.b2 / (model.b1 + model.b2))

    def periods(self, dt: float) -> float:
        return self.model.delay

    def settle(self, op: float) -> None:
        self.last_op = op
        self.op_moved = self.z_moved = self.z_moved_before = 0.0
        self.recording = False

    def respond(self, op: float) -> float:
        moved = self.model.next(self.z_moved, self.z_moved_before, op - self.last_op, self.op_moved)
        self.op_moved, self.last_op = op - self.last_op, op
        self.z_moved, self.z_moved_before = moved, self.z_moved
        return moved

    def observe(self, dt: float) -> None:
        self.run_model(dt)
        in_man = self.mode == Mode.MAN
        driver, pv = self.op if in_man else self.percent(self.sp), self.signed(self.pv)
        usable = self.pvsts == Quality.NORMAL and self.adapt
        if not (usable and self.recording):
            self.recording, self.learning, self.rested_at = usable, False, driver
            if usable:
                self.identifier.settle(self.last_op, pv)
        else:
            self.identifier.record(self.last_op, pv, 1 - lag_step(self.tpre, dt))
            self.learn(driver, in_man, dt)
        self.rested_in_man = in_man

    def learn(self, driver: float, in_man: bool, dt: float) -> None:
        if in_man != self.rested_in_man or math.isnan(self.rested_at):
            self.rested_at = driver
        if self.learning:
            self.identifier.learn(self.forget)
            self.scans_left -= 1
            self.learning = self.scans_left > 0
            if not self.learning:
                self.judge(self.identifier.best(), dt)
        elif abs(driver - self.rested_at) >= self.minmove:
            self.learning, self.rested_at, self.scans_left = True, driver, round(self.window / dt)

    def judge(self, fit: Sampled, dt: float) -> None:
        window = round(self.window / dt)
        sound = fit.stable() and fit.a1 + 2 * fit.a2 < 0 and abs(fit.b1) + abs(fit.b2) < 2 * (fit.b1 + fit.b2)
        misfit = self.identifier.misfit(fit, window) if sound else math.inf
        if not misfit < MOST_MISFIT:
            self.identifier.forget_all()  # or what spoilt this window would linger in the next
        elif math.isnan(self.first_gain) or (
            1 / GAIN_RANGE <= fit.gain() / self.first_gain <= GAIN_RANGE
            and misfit < self.identifier.misfit(self.model, window)
        ):
            self.model.take(fit)
            self.first_gain = fit.gain() if math.isnan(self.first_gain) else self.first_gain
            self.adopted += 1
            self.design(dt)

    def feedback(self) -> float:
        pv = self.signed(self.pv)
        self.display(pv + self.ahead, pv - self.level)
        return pv + self.ahead

    def rest(self, dt: float) -> None:
        self.align()
        self.feedback()
        self.law.rest(self.op, self.signed(self.sp))

    def resume(self, dt: float) -> None:
        self.align()
        self.law.resume(self.op, self.signed(self.sp), self.feedback(), self.sp_is_new(), self.at_limit())

    def compute(self, low: float, high: float, dt: float) -> float:
        if math.isnan(self.first_gain):
            return math.nan
        self.law.last_pv += self.jump
        self.law.shadow(self.outlet, self.outlet.value)
        return self.law.update(self.signed(self.sp), self.feedback(), low, high, self.blocked(), 0.0, dt)

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        self.law.ctleqn = Equation.EQA
        self.window = setup.given.get("window", max(3.5 * self.tdmax, 20 * setup.dt))
        self.tpre = setup.given.get("tpre", self.window / 12)
        shortest, longest = round(self.tdmin / setup.dt), int(self.tdmax / setup.dt + 1e-9)
        if not 0 <= longest - shortest < MOST_CANDIDATES:
            raise Unfit(
                "tdmax", f"must be from TDMIN to {MOST_CANDIDATES} periods above it: lengthen the period"
            )
        if self.window < self.tdmax + 10 * setup.dt:
            raise Unfit("window", "must be at least ten periods longer than TDMAX, to see the response")
        if self.mode != Mode.MAN and "mgain" not in setup.given and "mgain" not in setup.wired:
            raise Unfit("mode", "needs a model to start in: give MGAIN, TLG1 and TD, or start in MAN")
        self.identifier.allocate(shortest, longest, round(self.window / setup.dt))

    def refusal(self, name: str, value: Any) -> str | None:
        if name == "mode" and value != Mode.MAN and math.isnan(self.first_gain):
            return f"needs a model: step {self.tag}.OP in MAN until one is ADOPTED, or write one"
        return super().refusal(name, value)
