"""An OP that was answered Good reaches the field, or the operator is told. A repeat never undoes a later act."""

import asyncio
import itertools
import math

import numpy as np
import pytest

from dcsblocks.blocks.parameters import Level
from dcsblocks.engine.build import build
from dcsblocks.engine.scanner import Scanner
from dcsblocks.engine.terminals import Terminals
from dcsblocks.engine.writes import Writer, write
from dcsblocks.runtime import deliveries
from dcsblocks.runtime.deliveries import Deliveries
from dcsblocks.runtime.generation import Generation
from dcsblocks.runtime.messages import Writes
from dcsblocks.runtime.retention import Retention
from dcsblocks.runtime.sight import positions

HEAD = 'format: 1\nscan: 1s\ndevices: {d: {driver: modbus, address: "127.0.0.1:1"}}\npoints:\n'
PID = "type: PID, pv: 50, ctlactn: REVERSE, ctleqn: EQC, t1: 1min, sp: 60"
VALVE = 'type: AO, device: d, address: "holding:0"'
DIRECT = f"C: {{{PID}}}; V: {{{VALVE}, op: C.OP}}"
STATION = f"C: {{{PID}}}; S: {{type: AUTOMAN, x1: C.OP, k: 0.5, b: 10}}; V: {{{VALVE}, op: S.OP}}"
SWITCH = f"C: {{{PID}}}; D: {{{PID}}}; S: {{type: SWITCH, x1: C.OP, x2: D.OP}}; V: {{{VALVE}, op: S.OP}}"
SPLIT = f"C: {{{PID}}}; S: {{type: SPLITRNG, x1: C.OP, to1: 100}}; V: {{{VALVE}, op: S.OP1}}"
PATH = f"C: {{type: DSMITH, pv: 50, p1_mgain: 1, p2_mgain: 1}}; V: {{{VALVE}, op: C.P2_OP}}"


class Site:
    """The real engine and one valve, which starts at 30. Its link is `up`, `down`, or `deaf`: down but unnoticed."""

    def __init__(self, folder, points):
        (file := folder / "c.yaml").write_text(HEAD + "".join(f"  {p}\n" for p in points.split("; ")))
        generation = Generation(program := build(file), 1, folder)
        self.image, self.valve, self.shown = generation.image, 30.0, 30.0
        self.numbers = itertools.count(1)
        self.image.system.fresh_until = math.inf
        self.scanner, self.terminals = Scanner(self.image, program.schedule), Terminals(self.image)
        self.turn, self.journal = asyncio.Lock(), []
        self.retention = Retention(folder, [], lambda: generation)
        self.deliveries = Deliveries(
            lambda: generation, self.repeat, self.turn, self.retention.amend, self.journal.append
        )
        self.terminals.put(np.array([self.valve]))
        self.scanner.start()
        self.scanner.scan(2)

    def write(self, name, value):
        before = positions(self.image, name)
        change = write(self.image, name, value, Writer(Level.ENGINEER))
        self.deliveries.watch(self.retention.note(next(self.numbers), change, before, 5))

    async def repeat(self, writes: Writes):
        self.write(*writes.items[0])

    async def scan(self, link, count=4):
        for _ in range(count):
            self.shown = {"up": self.valve, "deaf": self.shown, "down": math.nan}[link]
            self.terminals.put(np.array([self.shown]))
            self.scanner.scan()
            if link == "up" and math.isfinite(sent := self.terminals.outputs()[0]):
                self.valve = sent
            await self.deliveries.look()

    async def outage(self):
        for link in ("deaf", "down", "up", "up"):
            await self.scan(link)

    @property
    def alarm(self):
        return self.image.system.unsent.fl


@pytest.mark.parametrize(
    ("points", "name", "valve"),
    [
        (f"V: {{{VALVE}}}", "V.OP", 80),
        (DIRECT, "C.OP", 80),
        (STATION, "C.OP", 0.5 * 80 + 10),
        (SWITCH, "C.OP", 80),
        (SPLIT, "C.OP", 80),
        (PATH, "C.P2_OP", 80),
    ],
    ids=["AO", "direct", "station", "switch", "split range", "second path"],
)
async def test_an_op_that_the_link_lost_is_written_again(tmp_path, points, name, valve):
    site = Site(tmp_path, points)
    site.write(name, 80)
    await site.outage()
    assert site.valve == pytest.approx(valve)
    assert (site.journal, site.alarm) == ([f"{name} had not reached the field: wrote 80 again"], False)


@pytest.mark.parametrize(("points", "valve"), [(DIRECT, 80), (STATION, 50)], ids=["direct", "station"])
async def test_it_is_also_if_the_field_had_missed_the_last_moves_in_auto(tmp_path, points, valve):
    site = Site(tmp_path, points)
    site.write("C.MODE", "AUTO")
    await site.scan("up")
    await site.scan("deaf")
    site.write("C.MODE", "MAN")
    site.write("C.OP", 80)
    await site.outage()
    assert site.valve == pytest.approx(valve)


async def test_it_is_also_if_the_stations_bias_has_changed_meanwhile(tmp_path):
    site = Site(tmp_path, STATION)
    site.write("C.OP", 80)
    site.write("S.B", 14)
    await site.outage()
    assert site.valve == pytest.approx(0.5 * 80 + 14)


async def test_an_op_that_arrived_is_left_alone(tmp_path):
    site = Site(tmp_path, STATION)
    site.write("C.OP", 80)
    await site.scan("up")
    await site.outage()
    assert (site.valve, site.journal, site.alarm) == (pytest.approx(50), [], False)


@pytest.mark.parametrize("points", [DIRECT, STATION, SPLIT], ids=["direct", "station", "split range"])
async def test_a_valve_that_had_the_op_and_then_failed_to_where_it_was_is_not_reopened(tmp_path, points):
    site = Site(tmp_path, points)
    site.write("C.OP", 80)
    assert site.retention.latest["C.OP"].on_its_way
    await site.scan("up", 6)
    assert not site.retention.latest["C.OP"].on_its_way
    await site.scan("down")
    site.valve = 30.0
    await site.scan("up")
    assert (site.valve, site.journal) == (30, [])


async def test_an_op_has_not_arrived_just_because_a_slow_output_has_yet_to_take_it(tmp_path):
    site = Site(tmp_path, DIRECT.replace("op: C.OP", "op: C.OP, period: 10s"))
    site.write("C.OP", 80)
    await site.scan("up", 5)
    await site.scan("deaf", 12)
    await site.scan("down", 12)
    await site.scan("up", 40)  # one of its periods each to initialise, to transfer and to ramp, and a margin
    assert site.valve == pytest.approx(80)


async def test_a_field_that_moved_by_itself_stands_and_the_operator_is_told(tmp_path):
    site = Site(tmp_path, DIRECT)
    site.write("C.OP", 80)
    await site.scan("down")
    site.valve = 5.0
    await site.scan("up")
    assert (site.valve, site.alarm) == (5, True)
    assert site.journal == ["C.OP was written as 80, but the field came back with it at 5"]


async def test_after_too_long_an_outage_the_operator_is_told_and_the_valve_stays(tmp_path, monkeypatch):
    site = Site(tmp_path, DIRECT)
    site.write("C.OP", 80)
    await site.scan("deaf")
    await site.scan("down")
    assert not site.alarm
    monkeypatch.setattr(deliveries, "LONGEST_WAIT", -60)
    await site.scan("down", 101)  # looks, in the five seconds that a field is given to show itself
    await site.scan("up")
    assert (site.valve, site.alarm) == (30, True)
    assert site.journal == ["C.OP was written as 80, but the field has not answered since"]


async def test_a_field_that_undoes_every_write_is_not_fought(tmp_path):
    site = Site(tmp_path, DIRECT)
    site.write("C.OP", 80)
    for _ in range(6):
        await site.scan("down")
        await site.scan("up", 2)
        site.valve = 30.0
    again = ["C.OP had not reached the field: wrote 80 again"] * 3
    assert site.journal == [*again, "C.OP was written as 80, but the field has kept it at 30"]


@pytest.mark.parametrize(
    ("points", "taking", "giving_back"),
    [
        (DIRECT, {"C.TRACKVAL": 30, "C.TRACK": 1}, {"C.TRACK": 0}),
        (DIRECT, {"V.TRACKVAL": 30, "V.TRACK": 1}, {"V.TRACK": 0}),
        (DIRECT, {"V.MODE": "MAN", "V.OP": 30}, {"V.MODE": "CAS"}),
        (STATION, {"S.MODE": "MAN", "S.OP": 30}, {"S.MODE": "CAS"}),
        (SWITCH, {"S.SELXINP": 2}, {"S.SELXINP": 1}),
    ],
    ids=["TRACK", "TRACK downstream", "AO in MAN", "station in MAN", "switched away"],
)
async def test_an_op_is_not_repeated_once_something_else_has_taken_the_valve(
    tmp_path, points, taking, giving_back
):
    site = Site(tmp_path, points)
    site.write("C.OP", 80)
    for writes in (taking, giving_back):
        for name, value in writes.items():
            site.write(name, value)
        await site.scan("up")
    assert (site.valve, site.journal, site.alarm) == (pytest.approx(30), [], False)


async def test_a_red_tag_gives_the_write_up_so_that_removing_it_moves_nothing(tmp_path):
    site = Site(tmp_path, DIRECT)
    site.write("C.OP", 80)
    site.write("C.REDTAG", True)
    await site.scan("down")
    assert not site.retention.latest["C.OP"].positions  # so a restart does not repeat it either
    site.write("C.REDTAG", False)
    await site.scan("up")
    assert (site.valve, site.journal) == (
        30,
        ["C.OP was written as 80, but the field came back with it at 30"],
    )


async def test_an_op_is_followed_for_as_long_as_a_rate_limit_keeps_the_valve_travelling(tmp_path):
    site = Site(tmp_path, DIRECT.replace("op: C.OP", "op: C.OP, oproclm: 15"))
    site.write("C.OP", 80)
    await site.scan("up", 120)
    assert site.valve == pytest.approx(30 + 120 * 15 / 60)
    await site.outage()
    await site.scan("up", 100)
    assert site.valve == pytest.approx(80)


async def test_a_value_between_two_earlier_writes_is_not_where_the_field_was(tmp_path):
    site = Site(tmp_path, DIRECT)
    for value in (45, 41, 56):
        site.write("C.OP", value)
        await site.scan("deaf" if value == 56 else "up")
    await site.scan("down")
    site.valve = 44.0
    await site.scan("up")
    assert (site.valve, site.alarm) == (44, True)


async def test_an_op_is_not_repeated_behind_a_newer_one_that_the_scan_has_yet_to_apply(tmp_path):
    site = Site(tmp_path, DIRECT)
    site.write("C.OP", 80)
    async with site.turn:
        await site.outage()
        assert site.valve == 30
        site.write("C.OP", 60)
    await site.scan("up")
    assert (site.valve, site.journal) == (60, [])


async def test_an_op_written_while_an_older_one_is_repeated_is_watched_too(tmp_path):
    class Hasty(Site):
        async def repeat(self, writes):
            await super().repeat(writes)
            if writes.items[0][1] == 80:  # the operator's next write comes while this one waits for the disk
                self.write("C.OP", 60)

    site = Hasty(tmp_path, DIRECT)
    site.write("C.OP", 80)
    await site.scan("down")
    await site.scan("up", 1)
    await site.outage()
    assert site.valve == 60


async def test_a_repeat_that_is_refused_is_tried_again(tmp_path):
    class Refusing(Site):
        refusals = 5

        async def repeat(self, writes):
            self.refusals -= 1
            if self.refusals < 0:
                await super().repeat(writes)

    site = Refusing(tmp_path, DIRECT)
    site.write("C.OP", 80)
    await site.outage()
    assert site.valve == 80
