"""Each access level against each kind of write and method."""

import contextlib

import pytest
from asyncua import ua

from dcsblocks.blocks.parameters import Level
from dcsblocks.client import Refused, connect
from dcsblocks.engine.writes import Refusal, WriteRefused
from dcsblocks.gateway import limits
from tests.gateway.rig import ask, node_id
from tests.gateway.secure import LEVELS, PASSWORD, guarded

Ids = ua.ObjectIds
DENIED = "BadUserAccessDenied"
WRITES = [  # in an order that the mode allows
    ("PC1.SP", 3.5, "operator"),
    ("PC1.MODE", 0, "operator"),
    ("PC1.OP", 40, "operator"),
    ("N1.PV", 7, "operator"),
    ("PC1.K", 2, "supervisor"),
    ("PC1.T1", 5, "supervisor"),
    ("PC1.OPHILM", 90, "supervisor"),
    ("PC1.PVHITP", 5, "supervisor"),
    ("PC1.ALENBST", 1, "supervisor"),
    ("PC1.BADCTLOP", 1, "engineer"),
    ("PC1.SAFEOP", 10, "engineer"),
    ("PC1.PVTRACK", True, "engineer"),
    ("PC1.REDTAG", True, "supervisor"),
]
NEVER = ["SYSTEM.SCANS", "PC1.SP.EURange"]


def reaches(level, least):
    return LEVELS.index(level) >= LEVELS.index(least)


async def measure(text, writer):
    if not text:
        raise WriteRefused("there is nothing to load", Refusal.STATE)
    return f"{len(text)} from {writer.name}"


COMMANDS = {"Load": (Level.ENGINEER, measure), "Save": (Level.SUPERVISOR, measure)}


@pytest.fixture(params=[(level, how) for level in LEVELS for how in ("anonymous", "user")], ids="-".join)
async def seat(request, tmp_path):
    """A user has the user's own level, whether anonymous clients have more or less."""
    level, how = request.param
    anonymous = level if how == "anonymous" else LEVELS[-1 - LEVELS.index(level)]
    async with (
        guarded(tmp_path, anonymous, commands=COMMANDS) as site,
        site.connect() if how == "anonymous" else site.secure(level) as site.client,
    ):
        yield site, level


async def write(client, node, value, attribute=ua.AttributeIds.Value):
    item = ua.WriteValue(node, attribute, Value=ua.DataValue(ua.Variant(value)))
    return (await ask(client, "Write", NodesToWrite=[item])).Results[0].name


async def test_writes(seat):
    site, level = seat
    for name, value, least in WRITES:
        allowed, before = reaches(level, least), repr(site.get(name))
        shown = await site.node(name).get_user_access_level()
        assert (ua.AccessLevel.CurrentWrite in shown) == allowed, name
        assert await write(site.client, node_id(name), value) == ("Good" if allowed else DENIED), name
        assert site.get(name) == value if allowed else repr(site.get(name)) == before, name
    for node in [*map(node_id, NEVER), ua.NodeId(Ids.Server_ServiceLevel)]:
        assert await write(site.client, node, 1) == "BadNotWritable"
    assert await write(site.client, node_id("PC1.SP"), "x", ua.AttributeIds.Description) == "BadNotWritable"
    for service in ("AddNodes", "DeleteNodes", "AddReferences", "DeleteReferences", "HistoryUpdate"):
        with pytest.raises(ua.uaerrors.BadServiceUnsupported):
            await ask(site.client, service)


async def test_methods(seat):
    site, level = seat
    subscription = await site.client.create_subscription(100)
    await subscription.subscribe_events()
    alarm, system, remark = node_id("PC1/PVHI"), node_id("SYSTEM"), [b"no event", ua.LocalizedText("seen")]
    for target, method, arguments, least, outcome in [
        (
            ua.NodeId(Ids.ConditionType),
            Ids.ConditionType_ConditionRefresh,
            [subscription.subscription_id],
            "view",
            "Good",
        ),
        (alarm, Ids.AcknowledgeableConditionType_Acknowledge, remark, "operator", "BadEventIdUnknown"),
        (alarm, Ids.ConditionType_AddComment, remark, "operator", "BadEventIdUnknown"),
        (alarm, Ids.ShelvedStateMachineType_TimedShelve, [60_000.0], "operator", "Good"),
        (alarm, Ids.ShelvedStateMachineType_Unshelve, [], "operator", "Good"),
        (system, node_id("SYSTEM.Save"), ["text"], "supervisor", "Good"),
        (system, node_id("SYSTEM.Load"), ["text"], "engineer", "Good"),
    ]:
        node = ua.NodeId(method) if isinstance(method, int) else method
        asked = ua.CallMethodRequest(target, node, [*map(ua.Variant, arguments)])
        (result,) = (await ask(site.client, "Call", MethodsToCall=[asked])).Results
        assert result.StatusCode.name == (outcome if reaches(level, least) else DENIED), method


async def test_modattr_gives_a_set_point_to_either_people_or_programs(tmp_path):
    async with (
        guarded(tmp_path) as site,
        site.login("engineer") as person,
        site.login("optimiser") as program,
    ):
        assert [await write(one, node_id("PC1.SP"), 4) for one in (person, program)] == ["Good", DENIED]
        assert await write(person, node_id("PC1.MODATTR"), 1) == "Good"
        assert [await write(one, node_id("PC1.SP"), 4) for one in (person, program)] == [DENIED, "Good"]


async def test_a_call_gives_the_reason_and_only_an_engineer_may_send_a_large_one(tmp_path):
    large = "x" * 4 * limits.REQUEST_BYTES
    async with guarded(tmp_path, commands=COMMANDS) as site, contextlib.AsyncExitStack() as stack:
        engineer = await stack.enter_async_context(connect(site.url, user="engineer", password=PASSWORD))
        anonymous = await stack.enter_async_context(connect(site.url))
        assert await engineer.call("SYSTEM", "Load", large) == [f"{len(large)} from engineer"]
        for caller, text, reason in [
            (engineer, "", "there is nothing to load"),
            (anonymous, "text", "needs the engineer level"),
            (anonymous, large, "above 2 MiB"),
        ]:
            with pytest.raises(Refused, match=reason):
                await caller.call("SYSTEM", "SYSTEM.Load", text)
