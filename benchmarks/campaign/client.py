"""A client that keeps writing, and checks before each write that all the earlier ones still stand."""

import asyncio
import contextlib
import random
import time
from collections import Counter
from dataclasses import dataclass, field

from asyncua import Client, ua

from benchmarks.campaign.rig import Rig
from benchmarks.campaign.valves import CLOSE, Valves

MAN, AUTO = 0, 1
SETTINGS = {"C1.MODE": AUTO, "C1.SP": 62, "C1.K": 1, "C1.T1": 4, "C2.SP": 62, "C2.K": 1, "C2.T1": 4}
SETTINGS |= {"C2.MODE": AUTO, "V1.MODE": 2, "V2.MODE": 2, "V3.MODE": MAN}
OUTPUTS = {"C1.OP": "u1", "V3.OP": "u3"}
HEALTH = "SYSTEM.RETAINFL", "SYSTEM.PLANT_ONLINE", "V1.INITMAN", "V3.INITMAN", "C2.NOTCTL"
CLEAR_REFUSALS = ua.uaerrors.BadInvalidState, ua.uaerrors.BadNotWritable, ua.uaerrors.BadOutOfRange
EXACT = 1e-9
DELIVERY = 50  # rounds under control, of about 0.1 s, in which an OP must reach the plant


@dataclass
class Promise:
    """The last write to a parameter that was answered Good."""

    value: float
    others: list[float] = field(default_factory=list)  # later writes that got no clear answer
    before: list[float] = field(default_factory=list)  # what a restart may go back to, while it is unretained
    unretained: int | None = None  # the controller's life in which it was answered under the alarm
    rounds: int = 0


class Operator:
    def __init__(self, rig: Rig, chance: random.Random) -> None:
        self.rig, self.chance, self.valves = rig, chance, Valves(rig.record)
        self.promises = {name: Promise(value) for name, value in SETTINGS.items()}
        self.counts: Counter[str] = Counter()
        self.lost: list[str] = []
        self.alarm = False
        self.controlled = 0  # rounds in which all was well

    async def run(self) -> None:
        while True:
            client = Client(f"opc.tcp://{self.rig.gateway}", timeout=3)
            try:
                await client.connect()
                while True:
                    await self.write(client, *self.choose(await self.audit(client)))
                    await asyncio.sleep(self.chance.uniform(0.02, 0.15))
            except (OSError, ua.UaError):
                await asyncio.sleep(0.2)
            finally:
                with contextlib.suppress(Exception):
                    await asyncio.wait_for(client.disconnect(), 1)

    async def read(self, client: Client, *names: str) -> dict[str, float | None]:
        found = await client.read_attributes([client.get_node(f"ns=2;s={name}") for name in names])
        return {
            name: None if data.StatusCode.is_bad() else data.Value.Value
            for name, data in zip(names, found, strict=True)
        }

    async def audit(self, client: Client) -> bool:
        """Returns whether C1 is in MAN."""
        now = await self.read(client, *SETTINGS, *HEALTH)
        self.valves.catch_up()
        self.alarm = bool(now["SYSTEM.RETAINFL"])
        well = [now[name] for name in HEALTH[1:]] == [True, False, False, False]
        self.controlled += well
        for name, promise in list(self.promises.items()):
            if promise.unretained == self.rig.life and now["SYSTEM.RETAINFL"] is False:
                promise.unretained, promise.before = None, []
            if name in OUTPUTS:
                promise.rounds += well
                found = self.valves.position[OUTPUTS[name]]
            elif (found := now[name]) is None:
                continue
            self.judge(name, promise, found)
        return now["C1.MODE"] == MAN

    def judge(self, name: str, promise: Promise, found: float) -> None:
        tolerance = CLOSE if name in OUTPUTS else EXACT
        if not any(abs(found - value) <= tolerance for value in (promise.value, *promise.others)):
            if name in OUTPUTS and promise.rounds < DELIVERY:
                return
            restarted = promise.unretained not in (None, self.rig.life)
            if restarted and (name in OUTPUTS or any(abs(found - v) <= EXACT for v in promise.before)):
                self.counts["lost under the alarm"] += 1
            else:
                self.lost.append(f"{name} is {found:g}, not {promise.value:g}, at {time.monotonic():.2f}")
            self.promises[name] = Promise(found, promise.others)
        if name in OUTPUTS:
            del self.promises[name]  # from here on, leaving the value is a bump

    def undelivered(self) -> list[str]:
        return [name for name in OUTPUTS if name in self.promises]

    def choose(self, manual: bool) -> tuple[str, float]:
        """An OP on its way is seldom overwritten, since that would hide its loss."""
        chance = self.chance
        names = ["C1.K", "C1.T1", "C2.K", "C2.T1", "C2.SP", *(["C1.OP"] * 3 if manual else ["C1.SP"])]
        names += ["V3.OP"] * 3
        free = [name for name in names if name not in self.undelivered() or chance.random() < 0.03]
        if "C1.OP" not in self.undelivered() and chance.random() < 0.06:
            return "C1.MODE", AUTO if manual else MAN
        ranges = {"K": (1, 2), "T1": (3, 5), "OP": (20, 80), "SP": chance.choice([(35, 40), (60, 65)])}
        name = chance.choice(free)
        return name, chance.uniform(*ranges[name.partition(".")[2]])

    async def write(self, client: Client, name: str, value: float) -> None:
        life, full = self.rig.life, self.rig.full
        last = self.promises.get(name, Promise(value))
        last.others.append(value)
        if name in OUTPUTS:
            self.valves.ask(OUTPUTS[name], value)
        self.counts["sent"] += 1
        try:
            await client.get_node(f"ns=2;s={name}").write_value(value)
        except ua.UaStatusCodeError as refusal:
            self.counts[type(refusal).__name__] += 1
            if isinstance(refusal, CLEAR_REFUSALS):
                last.others.pop()
                self.valves.withdraw(OUTPUTS.get(name, ""), value)
            return
        self.counts["acknowledged"] += 1
        promise = self.promises[name] = Promise(value)
        alarm = None
        try:
            alarm = (await self.read(client, "SYSTEM.RETAINFL"))["SYSTEM.RETAINFL"]
        finally:
            # If the controller has gone before it could be asked, the alarm is as last seen.
            if alarm or (alarm is None and (full or self.alarm)):
                self.counts["acknowledged under the alarm"] += 1
                promise.unretained, promise.before = life, [*last.before, last.value, *last.others]
