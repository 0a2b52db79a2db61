"""Sessions, listening, and what the gateway takes from asyncua's internals."""

import os
import subprocess
import sys
from importlib.metadata import version

import pytest
from asyncua import ua

from dcsblocks.files.errors import BadInput
from dcsblocks.gateway import limits
from dcsblocks.gateway.stack import standard
from tests.gateway.rig import Rig, Watch, make_image, node_id, plain, serving
from tests.support import free_port


def test_asyncua_is_the_release_whose_internals_were_read():
    assert version("asyncua").startswith("2.1."), "check dcsblocks/gateway/stack against this asyncua"


def test_the_gateway_needs_no_compiler():
    code = "import sys, dcsblocks.gateway.server; print({'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


async def test_a_port_in_use_is_reported_and_a_freed_one_is_taken_at_once(tmp_path):
    image = make_image(tmp_path, listen=f"127.0.0.1:{free_port()}")
    for _ in range(2):
        async with serving(image):
            with pytest.raises(BadInput, match="the port is in use"):
                await Rig(image).gateway.__aenter__()


async def test_admin_is_refused(rig):
    client = rig.connect()
    client.set_user("admin")
    client.set_password("admin")
    with pytest.raises(ua.uaerrors.BadUserAccessDenied):
        await client.connect()


async def test_anonymous_none_refuses_the_session(tmp_path):
    rig = Rig(make_image(tmp_path, anonymous="none"))
    async with rig.gateway:
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await rig.connect().connect()


async def test_sessions_are_limited(rig, monkeypatch):
    monkeypatch.setattr(limits, "SESSIONS", 1)
    with pytest.raises(ua.uaerrors.BadTooManySessions):
        await rig.connect().connect()


async def test_a_request_needs_its_own_random_token(rig):
    async with rig.connect() as other:
        protocol = other.uaclient.protocol
        own = protocol.authentication_token
        assert len(own.Identifier) == 32
        protocol.authentication_token = rig.client.uaclient.protocol.authentication_token
        with pytest.raises(ua.uaerrors.BadSecureChannelIdInvalid):
            await other.get_node(node_id("PC1.SP")).read_value()
        protocol.authentication_token = own


async def test_a_session_and_its_subscription_outlive_a_dropped_link(rig):
    first, second = rig.connect(), rig.connect()
    await first.connect()
    watch = await Watch.create(first)
    await watch.add("N1.PV")
    await watch.news()
    token = first.uaclient.protocol.authentication_token
    first.disconnect_socket()
    rig.set("N1.PV", 7)
    await second.connect_sessionless()
    second.uaclient.protocol.authentication_token = token
    request = ua.ActivateSessionRequest()
    request.Parameters.UserIdentityToken = ua.AnonymousIdentityToken("anonymous")
    await second.uaclient.protocol.send_request(request)
    watch.client = second
    assert plain(await watch.news()) == [7]
    await second.disconnect_sessionless()
    await first.disconnect()


@pytest.mark.parametrize("harm", [lambda path: os.truncate(path, 40), lambda path: path.chmod(0o666)])
def test_a_damaged_or_shared_cache_is_built_again(tmp_path, monkeypatch, harm):
    builds = []
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(standard, "_build", lambda: builds.append(1) or {85: b"node"})
    standard.LazyNodes()
    standard.LazyNodes()
    assert len(builds) == 1
    harm(standard.cache_file())
    assert ua.NodeId(85) in standard.LazyNodes()
    assert len(builds) == 2


async def test_an_oversized_request_ends_only_its_own_connection(rig):
    client = rig.connect()
    await client.connect()
    with pytest.raises((ua.uaerrors.BadRequestTooLarge, ConnectionError)):
        await client.get_node(node_id("X" * (limits.REQUEST_BYTES + 200_000))).read_value()
    await client.disconnect()
    assert await rig.node("PC1.SP").read_value() == 3
