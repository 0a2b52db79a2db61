"""The console as a script sees it: logins, guards and limits."""

import contextlib
import ssl

import aiohttp
import pytest
from cryptography.hazmat.primitives.serialization import Encoding

from dcsblocks.console import feed, server, sessions
from dcsblocks.console.guard import Exposure
from dcsblocks.files.certificates import own_identity, read_certificate
from dcsblocks.files.values import HostPort
from dcsblocks.gateway.security.users import Users
from tests.console.operating import PASSWORD, console
from tests.support import free_port, run

WRITE = {"name": "ZI9.PV", "value": "1"}
LOOPBACK = HostPort("127.0.0.1", 0)


@contextlib.asynccontextmanager
async def client(address, user=None):
    async with aiohttp.ClientSession(
        address,
        headers={"Origin": address},
        cookie_jar=aiohttp.CookieJar(unsafe=True),
        connector=aiohttp.TCPConnector(ssl=False),
    ) as http:
        if user:
            assert (await log_in(http, user)).status == 200
        yield http


async def log_in(http, user):
    return await http.post("/api/login", json={"user": user, "password": PASSWORD})


async def frame(socket, wanted):
    while not wanted(found := await socket.receive_json(timeout=30)):
        pass
    return found


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": ""}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "other.example", "Origin": "http://other.example"}, 421),
    ],
)
async def test_another_site_can_neither_write_nor_listen(system, headers, status):
    async with client(system.address, "ann") as http:
        assert (await http.post("/api/write", json=WRITE, headers=headers)).status == status
        with pytest.raises(aiohttp.WSServerHandshakeError) as refusal:
            await http.ws_connect("/api/live", headers=headers)
        assert refusal.value.status == status


async def test_a_guest_has_the_anonymous_rights_and_a_token_dies_with_its_logout(system):
    async with client(system.address) as http:
        assert (await http.post("/api/write", json=WRITE)).status == 409
        (cookie,) = (await log_in(http, "ann")).cookies.values()
        assert cookie["httponly"] and cookie["samesite"] == "Strict"
        assert (await http.post("/api/write", json=WRITE)).status == 200
        await http.post("/api/logout")
        assert (await http.post("/api/write", json=WRITE, cookies={cookie.key: cookie.value})).status == 409


async def test_removing_a_user_ends_their_session(system):
    async with client(system.address, "tom") as http, http.ws_connect("/api/live") as socket:
        assert (await socket.receive_json())["user"] == "tom"
        with Users(system.state).edit() as users:
            del users["tom"]
        assert "lost" in [message.json() async for message in socket][-1]
        async with http.ws_connect("/api/live") as again:
            assert (await again.receive_json())["user"] is None


async def test_an_alarm_that_came_in_again_is_not_acknowledged_unseen(system):
    async with client(system.address, "ann") as http, http.ws_connect("/api/live") as socket:
        await socket.send_json(["TI3.PV"])

        async def occurrence(pv):
            await http.post("/api/write", json={"name": "TI3.PV", "value": str(pv)})
            found = await frame(socket, lambda one: one["worst"].get("TI3", {}).get("active") == (pv > 80))
            return {"alarm": "TI3/PVHI", "event": found["worst"]["TI3"]["event"]}

        first, _, second = [await occurrence(pv) for pv in (90, 50, 90)]
        assert (await http.post("/api/acknowledge", json=first)).status == 409
        assert (await http.post("/api/acknowledge", json=second)).status == 200


@pytest.mark.parametrize(
    ("path", "body", "status", "cause"),
    [
        ("write", b"{", 400, "Invalid JSON"),
        ("write", b'{"name": "ZI9.PV"}', 400, "value"),
        ("write", b'{"name": "NOPE.PV", "value": "1"}', 400, "NOPE"),
        ("write", b" " * 20_000, 413, "16384"),
        ("shelve", b'{"alarm": "NOPE", "minutes": 5}', 409, ""),
        ("point?tag=NOPE", None, 400, "no point NOPE"),
        ("wiring?tag=NOPE", None, 400, "no point NOPE"),
        ("history?pens=ZI1.PV&start=nan", None, 400, "start"),
        ("history?pens=" + "ZI1.PV," * 9, None, 400, "at most 8"),
        ("demo", b"{}", 405, ""),
    ],
    ids=range(10),
)
async def test_a_bad_request_is_refused_with_its_cause(system, path, body, status, cause):
    async with client(system.address) as http:
        response = await http.request("POST" if body else "GET", f"/api/{path}", data=body)
        assert response.status == status
        assert cause in await response.text()
        assert "default-src 'none'" in response.headers["Content-Security-Policy"]


@pytest.mark.parametrize("text", ["{", "[" * 9000, str([1] * (feed.MOST_NAMES + 1))], ids=range(3))
async def test_a_bad_list_closes_only_its_own_socket(system, text):
    async with client(system.address) as http, http.ws_connect("/api/live") as good:
        async with http.ws_connect("/api/live") as bad:
            await bad.send_str(text)
            [_ async for _ in bad]
            assert bad.close_code == aiohttp.WSCloseCode.POLICY_VIOLATION
        await good.send_json(["ZI3.PV", "ZI3.NOPE", "ZI3.PVHITP"])
        values = (await frame(good, lambda one: one["values"]))["values"]
        assert list(values.values()) == [[3, "good"], [None, "absent"], [None, "off"]]


async def test_sessions_are_limited(system, monkeypatch):
    monkeypatch.setattr(sessions, "MOST_SESSIONS", 1)
    async with server.serving(system.url, Exposure(LOOPBACK)) as address, client(address) as second:
        async with client(address, "ann") as first:
            assert (await log_in(second, "sue")).status == 429
            await first.post("/api/logout")
        assert (await log_in(second, "sue")).status == 200


@pytest.fixture
def tls(tmp_path):
    own_identity(tmp_path, "server", "panel.example")
    (tmp_path / "cert.pem").write_bytes(read_certificate(tmp_path / "server.der").public_bytes(Encoding.PEM))
    return tmp_path / "cert.pem", tmp_path / "server.key"


async def test_on_a_network_it_uses_tls_and_admits_no_guest(system, tls):
    exposure = Exposure(HostPort("0.0.0.0", 0), *tls)
    assert exposure.answers_to("panel.example:8484") and not exposure.answers_to("other.example:8484")
    assert exposure.tls.minimum_version >= ssl.TLSVersion.TLSv1_2
    exposure.listen = LOOPBACK  # the test itself stays off the network
    async with server.serving(system.url, exposure) as address, client(address) as http:
        assert address.startswith("https://")
        assert (await http.get("/api/points")).status == 401
        async with http.ws_connect("/api/live") as socket:
            assert await socket.receive_json() == {"login": True}
        (cookie,) = (await log_in(http, "vic")).cookies.values()
        assert cookie["secure"]
        assert (await http.get("/api/points")).status == 200


async def test_it_starts_without_a_controller_and_says_so():
    with console(f"opc.tcp://127.0.0.1:{free_port()}") as process:
        async with client(process.address) as http, http.ws_connect("/api/live") as socket:
            assert "no controller answers" in (await socket.receive_json())["lost"]
            assert (await log_in(http, "ann")).status == 503
        taken = run("dcsblocks", "console", "--listen", process.address.removeprefix("http://"), timeout=60)
        assert taken.returncode == 2 and "in use" in taken.stderr
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("options", "cause"), [(["--listen", "0.0.0.0:0"], "--insecure"), (["--cert", __file__], "PEM")]
)
def test_an_unsafe_or_broken_setup_is_refused(options, cause):
    result = run("dcsblocks", "console", *options, timeout=60)
    assert result.returncode == 2 and cause in result.stderr
