import asyncio
import math
from datetime import UTC, datetime

import pytest
from asyncua import ua

from dcsblocks.engine.writes import Refusal
from dcsblocks.gateway.attributes import STATUS_OF
from tests.gateway.rig import ask, node_id

Type, VALUE = ua.VariantType, ua.AttributeIds.Value


async def write(rig, *pairs):
    items = [
        ua.WriteValue(
            node_id(name), VALUE, Value=value if isinstance(value, ua.DataValue) else ua.DataValue(value)
        )
        for name, value in pairs
    ]
    return [status.name for status in (await ask(rig.client, "Write", NodesToWrite=items)).Results]


async def test_values_have_their_types_and_the_time_of_the_scan(rig):
    rig.image.system.changed_at = 1e9
    rig.set("SYSTEM.SCANS", 2**40)
    for name, expected in {
        "PC1.T1": ua.Variant(3.5),
        "PC1.MODE": ua.Variant(1, Type.UInt32),
        "PC1.TRACK": ua.Variant(False),
        "PC1.NOTCTL": ua.Variant(True),
        "PC1.PTDESC": ua.Variant("Header pressure"),
        "SYSTEM.SCANS": ua.Variant(2**40, Type.Int64),
    }.items():
        found = await rig.read(name)
        assert (found.Value, found.SourceTimestamp) == (expected, datetime(2001, 9, 9, 1, 46, 40, tzinfo=UTC))
        assert await rig.node(name).read_data_type_as_variant_type() == expected.VariantType


async def test_ranges_and_units_are_the_points_own(rig):
    rig.set("PC1.PVEUHI", 8)
    for name, unit, ends in [
        ("SP", "bar", (0, 8)),
        ("OP", "%", (0, 100)),
        ("PVROCPTP", "bar/min", (-8, 8)),
        ("T1", "min", (0, 1e30)),
    ]:
        node = rig.node(f"PC1.{name}")
        assert await (await node.get_child("0:EURange")).read_value() == ua.Range(*ends)
        assert (await (await node.get_child("0:EngineeringUnits")).read_value()).DisplayName.Text == unit


async def test_quality_follows_nan_and_pvsts(rig):
    rig.set("PT1.PVSTS", 1)
    found = await rig.read("PT1.PV")
    assert (found.Value.Value, found.StatusCode.name) == (3, "Uncertain")
    rig.set("PT1.PV", math.nan)
    found = await rig.read("PT1.PV")
    assert (found.Value.Value, found.StatusCode.name) == (None, "Bad")
    off = await rig.read("PT1.PVHITP")
    assert math.isnan(off.Value.Value) and off.StatusCode.is_good()


async def test_a_read_waits_for_the_scan_to_end_and_others_are_served_meanwhile(rig):
    async with rig.connect() as other:
        with rig.image:
            rig.image.block(rig.image.layout.points["PC1"]).sp = 4
            reading = asyncio.ensure_future(
                rig.client.read_values([rig.node("PC1.SP"), rig.node("PC1.OPHILM")])
            )
            await other.nodes.server_state.read_value()
            rig.image.block(rig.image.layout.points["PC1"]).ophilm = 4
        assert await reading == [4, 4]


async def test_a_scan_that_hangs_or_stops_makes_values_bad(rig):
    with rig.image:
        assert (await rig.read("PC1.SP")).StatusCode.name == "BadNoCommunication"
    assert (await rig.read("PC1.SP")).StatusCode.is_good()
    rig.image.system.fresh_until = 0
    assert (await rig.read("PC1.MODE")).StatusCode.name == "BadNoCommunication"


async def test_each_write_of_a_request_gets_its_own_status(rig):
    cases = [
        ("PC1.SP", ua.Variant(4, Type.Int32), "Good"),
        ("PC1.K", ua.Variant(2.5, Type.Float), "Good"),
        ("PC1.SP", 7.0, "BadOutOfRange"),
        ("PC1.SP", math.nan, "BadOutOfRange"),
        ("PC1.MODE", 9, "BadOutOfRange"),
        ("PC1.OP", 5.0, "BadInvalidState"),
        ("PC1.CTLACTN", 0, "BadUserAccessDenied"),
        ("PC1.PVSTS", 0, "BadNotWritable"),
        ("PC1.PTDESC", "x", "BadNotWritable"),
        ("PC1.SP.EURange", 1.0, "BadNotWritable"),
        ("PC1.SPX", 1.0, "BadNodeIdUnknown"),
        ("PC1.SP", "2", "BadTypeMismatch"),
        ("PC1.SP", True, "BadTypeMismatch"),
        ("PC1.SP", [2.0], "BadTypeMismatch"),
        ("PC1.SP", None, "BadTypeMismatch"),
        ("PC1.SP", ua.DataValue(2.0, ua.StatusCode(ua.StatusCodes.Bad)), "BadWriteNotSupported"),
    ]
    assert await write(rig, *(case[:2] for case in cases)) == [case[2] for case in cases]
    assert (rig.get("PC1.SP"), rig.get("PC1.K"), rig.get("PC1.OP")) == (4, 2.5, 0)
    assert set(STATUS_OF) == set(Refusal)


async def test_access_levels_are_true_for_the_user(rig):
    for name, expected in {"SP": [7, 7], "K": [3, 3], "CTLACTN": [3, 1], "PVSTS": [1, 1]}.items():
        attributes = [ua.AttributeIds.AccessLevel, ua.AttributeIds.UserAccessLevel]
        assert [
            found.Value.Value for found in await rig.node(f"PC1.{name}").read_attributes(attributes)
        ] == expected


async def test_nothing_but_parameter_values_can_be_changed(rig):
    with pytest.raises(ua.uaerrors.BadServiceUnsupported):
        await rig.client.nodes.objects.add_folder(2, "Mine")
    with pytest.raises(ua.uaerrors.BadServiceUnsupported):
        await rig.client.delete_nodes([rig.node("PC1")])
    with pytest.raises(ua.uaerrors.BadNotWritable):
        await rig.client.nodes.namespace_array.write_value(["x"])
    with pytest.raises(ua.uaerrors.BadNotWritable):
        await rig.node("PC1.SP").write_attribute(ua.AttributeIds.AccessLevel, ua.DataValue(3))


async def test_a_request_past_the_stated_limit_is_refused_whole(rig):
    stated = rig.client.get_node(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite)
    with pytest.raises(ua.uaerrors.BadTooManyOperations):
        await write(rig, *[("PC1.SP", 1.0)] * (await stated.read_value() + 1))
    assert rig.get("PC1.SP") == 3
