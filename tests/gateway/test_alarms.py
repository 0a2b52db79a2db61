import math
from typing import Annotated

import pytest
from asyncua import ua
from hypothesis import given
from hypothesis import strategies as st

from dcsblocks.blocks.alarm import Alarm, Trip
from dcsblocks.blocks.block import Block
from dcsblocks.blocks.parameters import Part
from dcsblocks.blocks.struct import Row
from dcsblocks.gateway import listeners
from dcsblocks.gateway.alarms.condition import Condition
from dcsblocks.gateway.alarms.table import Signal, slots
from tests.gateway.panel import Ids, Panel, field, journal
from tests.gateway.rig import POINTS, make_image, node_id, serving, until

Op = ua.FilterOperator


def flag(rig, key, *states):
    """As a scan would, and all before the gateway can look."""
    tag, name = key.split("/")
    with rig.image:
        for state in states:
            getattr(rig.image.block(rig.image.layout.points[tag]), name.lower()).show(state)


@pytest.fixture
async def panel(rig):
    return await Panel.open(rig.client)


async def test_an_alarm_comes_in_is_acknowledged_and_returns(rig, panel):
    rig.set("PC1.PVHIPR", 3)
    flag(rig, "PC1/PVHI", True)
    event = await panel.next()
    assert (event.type, event.condition, event.severity) == (Ids.AlarmConditionType, "PC1/PVHI", 900)
    assert (event.message, event.state) == ("Header pressure: PV high", "active retain")
    assert await panel.acknowledge(event, "on my way") == "Good"
    acked = await panel.next()
    assert (acked.state, acked.user) == ("active acked retain", "anonymous") and acked.id != event.id
    assert await panel.acknowledge(event) == "BadConditionBranchAlreadyAcked"
    flag(rig, "PC1/PVHI", False)
    assert (await panel.next()).state == "acked"
    found = await journal(rig.client, tag="PC1")
    assert [entry.kind for entry in found] == ["alarm", "acknowledge", "refusal", "return"]
    assert "on my way" in found[1].text


async def test_an_alarm_of_one_scan_waits_to_be_acknowledged(rig, panel):
    flag(rig, "PC1/DEVHI", True, False)
    assert (await panel.next()).state == "active retain"
    assert (returned := await panel.next()).state == "retain"
    assert await panel.refresh() == {"PC1/DEVHI": "retain"}
    assert await panel.acknowledge(returned) == "Good"
    assert await panel.refresh() == {}


async def test_an_occurrence_that_was_not_seen_cannot_be_acknowledged(rig, panel):
    flag(rig, "N1/PVLO", True)
    first = await panel.next()
    flag(rig, "N1/PVLO", False, True)
    second = await panel.next()
    assert [await panel.acknowledge(event) for event in (first, second)] == ["BadEventIdUnknown", "Good"]


@given(st.booleans(), st.integers(0, 1000), st.integers(0, 9))
def test_every_rise_between_two_looks_is_counted(was, count, flips):
    states = [was ^ bool(n % 2) for n in range(flips + 1)]
    signal = Signal(states[-1], changes=count + flips)
    assert Condition("A/B", active=was, changes=count).unseen(signal) == sum(states[1:])


async def test_disabled_and_journal_alarms_are_only_recorded(rig, panel):
    rig.set("PC1.ALENBST", 1)
    rig.set("N1.PVHIPR", 0)
    for key in ("PC1/PVHI", "N1/PVHI", "PT1/PVHI"):
        flag(rig, key, True)
    assert (await panel.next()).condition == "PT1/PVHI"
    assert await panel.refresh() == {"PT1/PVHI": "active retain"}
    assert len(await journal(rig.client, "alarm")) == 3
    rig.set("PC1.ALENBST", 0)
    assert ((event := await panel.next()).condition, event.state) == ("PC1/PVHI", "active retain")
    rig.set("PC1.ALENBST", 2)
    assert not (await panel.next()).retain


async def test_shelving_is_bounded_and_ends_by_itself(rig, panel):
    flag(rig, "N1/PVHI", True)
    await panel.acknowledge(await panel.next())
    await panel.next()
    for time in (0.0, -1.0, math.nan, 24 * 3600e3 + 1):
        assert await panel.shelve("N1/PVHI", time) == "BadShelvingTimeOutOfRange"
    assert await panel.unshelve("N1/PVHI") == "BadConditionNotShelved"
    assert await panel.shelve("N1/PVHI", 200.0) == "Good"
    assert [(await panel.next()).state for _ in range(2)] == ["active acked retain shelved", "active retain"]


async def test_an_alarm_that_came_and_went_on_the_shelf_leaves_nothing(rig, panel):
    assert await panel.shelve("N1/PVHI", 3600e3) == "Good"
    assert await panel.shelve("N1/PVHI", 3600e3) == "BadConditionAlreadyShelved"
    flag(rig, "N1/PVHI", True, False)
    assert all([(await panel.next()).shelved for _ in range(3)])
    assert await panel.unshelve("N1/PVHI") == "Good"
    assert await panel.refresh() == {}


async def test_states_outlive_a_restart_and_what_came_meanwhile_is_told(tmp_path):
    async with serving(make_image(tmp_path)) as rig:
        panel = await Panel.open(rig.client)
        for key in ("N1/PVHI", "N1/PVHH"):
            flag(rig, key, True)
            await panel.acknowledge(await panel.next())
            await panel.next()
        flag(rig, "PT1/PVLO", True)
        unacknowledged = await panel.next()
        await panel.shelve("PC1/PVHI", 3600e3)
    flag(rig, "N1/PVHH", False, True)
    flag(rig, "PC1/DEVLO", True, False)
    async with serving(rig.image, rig.state) as rig:
        panel = await Panel.open(rig.client)
        await until(lambda: journal(rig.client, "return", tag="PC1"))
        assert await panel.acknowledge(unacknowledged) == "Good"
        assert await panel.refresh() == {
            "N1/PVHI": "active acked retain",
            "N1/PVHH": "active retain",
            "PT1/PVLO": "active acked retain",
            "PC1/PVHI": "acked retain shelved",
            "PC1/DEVLO": "retain",
        }


async def test_a_swap_keeps_states_and_ends_the_alarms_of_removed_points(rig, panel, tmp_path):
    flag(rig, "PT1/PVHI", True)
    await panel.acknowledge(await panel.next())
    flag(rig, "N1/PVHI", True)
    await panel.next(), await panel.next()
    rig.image = make_image(tmp_path, "\n  A0: {type: NUMERIC, pv: 1}" + POINTS.replace("N1", "N2"))
    flag(rig, "PT1/PVHI", True)
    rig.gateway.swap(rig.image)
    assert ((event := await panel.next()).condition, event.retain) == ("N1/PVHI", False)
    flag(rig, "N2/PVLO", True)
    assert (await panel.next()).condition == "N2/PVLO"
    assert await panel.refresh() == {"PT1/PVHI": "active acked retain", "N2/PVLO": "active retain"}


async def test_system_alarms(tmp_path):
    device = "devices: {rack: {driver: modbus, address: '127.0.0.1:1'}}"
    async with serving(make_image(tmp_path, top=device)) as rig:
        panel = await Panel.open(rig.client, node_id("SYSTEM"))
        flag(rig, "N1/PVHI", True)
        flag(rig, "SYSTEM/DOWN_RACK", True)
        assert ((event := await panel.next()).condition, event.message) == (
            "SYSTEM/RACK_DOWN",
            "dcsblocks: Device rack is down",
        )
        rig.image.system.fresh_until = 0
        assert ((event := await panel.next()).condition, event.state) == ("SYSTEM/STOPPED", "active retain")
        rig.image.system.fresh_until = math.inf
        assert (await panel.next()).state == "retain"


def test_every_alarm_of_a_users_block_is_found():
    class Mine(Block):
        leak: Annotated[Alarm, Part("A leak")]
        zones: Annotated[Row[Trip], Part("Zone", prefix="z", count=2)]
        private: Alarm

    found = {name: slot.description for name, slot in slots(Mine).items()}
    assert found == {"LEAK": "A leak", "Z1": "Zone 1", "Z2": "Zone 2", "PRIVATE": "PRIVATE"}


def clause(operator, *operands):
    known = ua.SimpleAttributeOperand | ua.ElementOperand
    return ua.ContentFilterElement(
        operator, [one if isinstance(one, known) else ua.LiteralOperand(ua.Variant(one)) for one in operands]
    )


async def test_where_clauses(rig, panel):
    rig.set("PC1.PVHIPR", 2)
    for key in ("PC1/PVHI", "PT1/PVHI", "N1/PVHI"):
        flag(rig, key, True)
        await panel.next()
    severe, source = clause(Op.GreaterThan, field("Severity"), 500), field("SourceName")
    one, two = ua.ElementOperand(1), ua.ElementOperand(2)
    for where, tags in [
        ([clause(Op.OfType, ua.NodeId(Ids.ConditionType))], "N1 PC1 PT1"),
        ([clause(Op.OfType, ua.NodeId(Ids.BaseEventType))], "N1 PC1 PT1"),
        ([clause(Op.OfType, ua.NodeId(Ids.AuditEventType))], ""),
        ([severe], "PC1"),
        ([clause(Op.Not, one), severe], "N1 PT1"),
        ([clause(Op.Like, source, "P_%")], "PC1 PT1"),
        ([clause(Op.Like, source, "P[^C]1")], "PT1"),
        ([clause(Op.Or, one, two), severe, clause(Op.InList, source, "N1", "X")], "N1 PC1"),
        ([clause(Op.And, one, two), severe, clause(Op.Equals, field("NoSuchField"), 1)], ""),
        ([clause(Op.Between, field("Severity"), 1, "text")], ""),
    ]:
        other = await Panel.open(rig.client, where=where)
        assert sorted(key.partition("/")[0] for key in await other.refresh()) == tags.split()
    for where in ([clause(Op.Not, ua.ElementOperand(0))], [clause(Op.Equals, 1)]):
        assert (await Panel.open(rig.client, where=where)).status == "BadEventFilterInvalid"
    assert (await Panel.open(rig.client, node_id("PC1.PV"))).status == "BadNotReadable"


async def test_a_full_queue_says_so_and_a_refresh_is_whole(rig, panel, monkeypatch):
    monkeypatch.setattr(listeners, "QUEUE", 2)
    for name in ("PVHI", "PVHH", "PVLO", "PVLL"):
        flag(rig, f"N1/{name}", True)
    await until(lambda: journal(rig.client, "alarm"))
    assert [await panel.ask_refresh() for _ in range(2)] == ["Good", "BadRefreshInProgress"]
    types = [(await panel.next()).type for _ in range(9)]
    alarm = Ids.AlarmConditionType
    assert types == [
        alarm,
        alarm,
        Ids.RefreshStartEventType,
        *[alarm] * 4,
        Ids.RefreshEndEventType,
        Ids.EventQueueOverflowEventType,
    ]


async def test_asyncuas_own_event_subscription_works(rig):
    subscription = await rig.client.create_subscription(10)
    await subscription.subscribe_alarms_and_conditions()
    flag(rig, "N1/PVHI", True)
    event = (await anext(aiter(subscription))).event
    assert (event.SourceName, event.ConditionName, event.Retain) == ("N1", "PVHI", True)
