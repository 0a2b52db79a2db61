"""Control schemes that between them use every regulatory type. C is the controller under test."""

import math

from dcsblocks.blocks.regulatory import Regulatory
from tests.bench import FIELD, Field, controller
from tests.blocks.controllers import GENTLE

SLOW = "baltime: 20min"
PID = GENTLE["PID"]
SCHEMES = {
    "cascade": f"""
        D: {{{PID}, pv: PV2.PV, sp: 50, mode: AUTO}}
        C: {{CONTROLLER, pv: PV1.PV, sp: D.OP, mode: CAS}}
        S: {{{PID}, pv: PV3.PV, sp: C.OP, mode: CAS, pvtrack: true}}
        V1: {{type: AO, op: S.OP, VALVE0}}
    """,
    "override": f"""
        C: {{CONTROLLER, pv: PV1.PV, sp: 50, mode: AUTO}}
        D: {{{PID}, pv: PV2.PV, sp: 70, mode: AUTO}}
        O: {{type: ORSEL, select: LOW, x1: C.OP, x2: D.OP, {SLOW}}}
        H: {{type: AUTOMAN, x1: O.OP, {SLOW}}}
        V1: {{type: AO, op: H.OP, VALVE0}}
    """,
    "switch": f"""
        C: {{CONTROLLER, pv: PV1.PV, sp: 50, mode: AUTO}}
        D: {{{PID}, pv: PV2.PV, sp: 50, mode: AUTO}}
        E: {{{PID}, pv: PV3.PV, sp: 50, mode: AUTO, op: 50}}
        U: {{type: SUMMER, x1: C.OP, x2: E.OP, k2: -1, b: 50, {SLOW}}}
        W: {{type: SWITCH, x1: U.OP, x2: D.OP, {SLOW}}}
        V1: {{type: AO, op: W.OP, VALVE0}}
    """,
    "split range": f"""
        C: {{CONTROLLER, pv: PV1.PV, sp: 50, mode: AUTO}}
        L: {{type: SPLITRNG, x1: C.OP, {SLOW}}}
        V1: {{type: AO, op: L.OP1, VALVE0}}
        V2: {{type: AO, op: L.OP2, VALVE2}}
    """,
    "ratio": f"""
        P: {{type: RAMPSOAK, mode: AUTO, segments: [{{to: 70, ramp: 1h}}]}}
        C: {{CONTROLLER, pv: PV1.PV, sp: P.OP, mode: CAS}}
        R: {{type: RATIOCTL, x1: PV3.PV, x2: PV2.PV, sp: C.OP, pveuhi: 2, mode: CAS, {SLOW}}}
        V1: {{type: TPO, op: R.OP, cycle: 20s, device: plant, address: "coil:0", {SLOW}}}
    """,
}
INPUTS = "PV1.PV", "PV2.PV", "PV3.PV"


class Scheme:
    def __init__(self, name, kind):
        text = SCHEMES[name].replace("CONTROLLER", GENTLE[kind])
        for register in "02":
            text = text.replace(f"VALVE{register}", f'device: plant, address: "holding:{register}", {SLOW}')
        text += "".join(f"\n        {name[:3]}: {{type: NUMERIC, pv: 50}}" for name in INPUTS)
        self.c = c = controller(text, top=FIELD)
        self.valves = [channel.tag for channel in c._image.layout.channels]
        self.field = Field(c, **dict(zip(self.valves, [40, 0], strict=False)))
        points = c._image.layout.points.values()
        self.types = {p.tag: p.type_name for p in points if isinstance(c._image.block(p), Regulatory)}

    def ops(self, tags):
        return [self.c.read(f"{tag}.OP") for tag in tags]

    def states(self):
        """Every number that the blocks keep for their outputs and their algorithms."""
        names = (f"{tag}.{name}" for tag in self.types for name in ("OP", "SP", "ITERM", "DTERM", "PRED"))
        return {name: self.c.read(name) for name in names if self.has(name)}

    def has(self, name):
        try:
            return bool(self.c._image.layout.locate(name))
        except KeyError:
            return False

    def good(self, name):
        return not math.isnan(self.c.read(name))
