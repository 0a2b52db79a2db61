import asyncio

import pytest
from asyncua import ua
from asyncua.ua.ua_binary import struct_from_binary

from dcsblocks.blocks.parameters import Level
from dcsblocks.engine.writes import Refusal, WriteRefused
from dcsblocks.files.errors import BadInput
from tests.gateway.panel import Ids, Panel, call, journal
from tests.gateway.rig import Watch, make_image, node_id, plain, serving, until
from tests.gateway.test_alarms import flag

SYSTEM = node_id("SYSTEM")
ERRORS = {
    "input": BadInput("a.yaml:3: no"),
    "state": WriteRefused("no", Refusal.UNAVAILABLE),
    "bug": KeyError(),
}


async def echo(text, writer):
    if text in ERRORS:
        raise ERRORS[text]
    return f"{writer.name}: {text}"


@pytest.mark.parametrize("level", list(Level))
async def test_each_level_may_call_what_it_should(tmp_path, level):
    commands = {least.name.title(): (least, echo) for least in Level}
    async with serving(make_image(tmp_path, anonymous=level.name), commands=commands) as rig:
        for name, (least, _) in commands.items():
            result = await call(rig.client, SYSTEM, node_id(f"SYSTEM.{name}"), "hi")
            assert result.StatusCode.name == ("Good" if level >= least else "BadUserAccessDenied")
            executable = await rig.node(f"SYSTEM.{name}").read_attribute(ua.AttributeIds.UserExecutable)
            assert executable.Value.Value == (level >= least)
        panel = await Panel.open(rig.client)
        flag(rig, "N1/PVHI", True)
        event = await panel.next()
        assert await panel.ask_refresh() == "Good"
        assert [
            await panel.acknowledge(event),
            await panel.call("N1/PVHI", Ids.ConditionType_AddComment, event.id, ua.LocalizedText("x")),
            await panel.shelve("N1/PVHI", 1e6),
            await panel.unshelve("N1/PVHI"),
        ] == ["Good" if level >= Level.OPERATOR else "BadUserAccessDenied"] * 4


async def test_a_command_is_found_by_browsing_and_refuses_with_reasons(tmp_path):
    async with serving(make_image(tmp_path), commands={"Echo": (Level.VIEW, echo)}) as rig:
        assert await rig.node("SYSTEM").call_method("2:Echo", "hi") == "anonymous: hi"
        (argument,) = await (await rig.node("SYSTEM.Echo").get_child("InputArguments")).read_value()
        assert argument.DataType == ua.NodeId(Ids.String)
        method, request = node_id("SYSTEM.Echo"), ua.CallRequest()
        cases = [
            (SYSTEM, method, ["input"], "BadInvalidArgument"),
            (SYSTEM, method, ["state"], "BadNoCommunication"),
            (SYSTEM, method, ["bug"], "BadInternalError"),
            (SYSTEM, method, [], "BadArgumentsMissing"),
            (SYSTEM, method, ["a", "b"], "BadTooManyArguments"),
            (SYSTEM, method, [1], "BadInvalidArgument"),
            (node_id("PC1"), method, ["a"], "BadMethodInvalid"),
            (node_id("PC1/NOPE"), ua.NodeId(Ids.ShelvedStateMachineType_Unshelve), [], "BadNodeIdUnknown"),
        ]
        request.RequestHeader.ReturnDiagnostics = 0x80
        request.Parameters.MethodsToCall = [
            ua.CallMethodRequest(owner, method, list(map(ua.Variant, given)))
            for owner, method, given, _ in cases
        ]
        response = struct_from_binary(
            ua.CallResponse, await rig.client.uaclient.protocol.send_request(request)
        )
        assert [result.StatusCode.name for result in response.Results] == [case[-1] for case in cases]
        assert response.DiagnosticInfos[0].AdditionalInfo == "a.yaml:3: no"
        assert len(await journal(rig.client, "refusal")) == len(cases)


async def test_a_long_command_holds_up_nothing_and_outlives_its_client(tmp_path):
    begun, go_on = asyncio.Event(), asyncio.Event()

    async def slow(text, writer):
        begun.set()
        await go_on.wait()
        rig.gateway.record("load", writer.name, text)
        return ""

    async with serving(make_image(tmp_path), commands={"Slow": (Level.VIEW, slow)}) as rig:
        async with rig.connect() as client:
            calling = asyncio.create_task(call(client, SYSTEM, node_id("SYSTEM.Slow"), "done"))
            await begun.wait()
            watch = await Watch.create(client)
            await watch.add("PT1.PV")
            assert plain(await watch.news()) == [3] and not calling.done()
            calling.cancel()
        go_on.set()
        assert (await until(lambda: journal(rig.client, "load")))[0].text == "done"


async def test_another_sessions_subscription_cannot_be_refreshed(rig):
    panel = await Panel.open(rig.client)
    async with rig.connect() as panel.client:
        assert await panel.ask_refresh() == "BadUserAccessDenied"
