"""The commands, the client library and the field driver against a gateway that checks them."""

import asyncio
import re

import pytest
from asyncua import Server, ua
from click.testing import CliRunner

from dcsblocks import client
from dcsblocks.cli import main
from dcsblocks.client import Refused, connect
from dcsblocks.engine.build import build
from dcsblocks.fieldio.base import DeviceDown
from dcsblocks.fieldio.drivers import driver_for
from dcsblocks.files.certificates import der, own_identity
from dcsblocks.files.errors import BadInput
from dcsblocks.gateway.security import door
from dcsblocks.gateway.security.trust import TrustList
from tests.gateway.secure import PASSWORD, guarded, identity
from tests.support import free_port


@pytest.fixture(autouse=True)
def account(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.delenv("DCSBLOCKS_PASSWORD", raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
async def site(tmp_path):
    async with guarded(tmp_path, encryption="required") as site:
        yield site


@pytest.fixture
def afar(monkeypatch):
    """Each side takes the other for another machine."""
    for module in (client, door):
        monkeypatch.setattr(module, "is_loopback", lambda host: False)


async def run(line, status=0, **options):
    result = await asyncio.to_thread(
        CliRunner().invoke, main, line.split(), catch_exceptions=False, **options
    )
    assert result.exit_code == status, result.output
    assert PASSWORD not in result.output
    return result.output


def secret(path, text=PASSWORD):
    path.touch(0o600)
    path.write_text(f"{text}\n", encoding="utf-8")
    return path


async def test_users_are_managed_while_the_controller_runs(site, tmp_path):
    state, write = f"--state {site.folder}", f"write PC1.SP 4 --url {site.url} --user ann"
    await run(f"user add Ann {state}", input=PASSWORD)
    assert "needs the operator level" in await run(write, 1, input=PASSWORD)
    await run(f"user level ann operator {state}")
    await run(write, env={"DCSBLOCKS_PASSWORD": PASSWORD})
    assert site.get("PC1.SP") == 4
    file = secret(tmp_path / "new", "another password")
    await run(f"user passwd ann {state} --password-file {file}")
    assert "wrong user name or password" in await run(write, 1, input=PASSWORD)
    assert "4 bar" in await run(f"read PC1.SP --url {site.url} --user ann --password-file {file}")
    assert re.search(
        r"ann +operator\n(.*\n)*optimiser +operator \(program\)", await run(f"user list {state}")
    )
    await run(f"user remove ann {state}")
    await run(f"{write} --password-file {file}", 1)


async def test_mistakes_with_users_and_certificates_are_explained(tmp_path):
    assert "--state" in await run("user list", 2)
    (tmp_path / "controller.yaml").touch()
    await run("user add ann --program", input=PASSWORD)
    assert (tmp_path / "controller.state/security/users.json").stat().st_mode & 0o777 == 0o600
    secret(tmp_path / "open").chmod(0o644)
    for line, given, message in [
        ("user add ann", PASSWORD, "exists already"),
        ("user add bob", "short", "8 to 256"),
        ("user add bob", "", "no password"),
        ("user add bob --password-file open", "", "chmod 600"),
        ("user add anonymous", PASSWORD, "reserved"),
        ("user add ../x", PASSWORD, "not a user name"),
        ("user remove anne", "", "did you mean ann"),
        ("trust add controller.yaml", "", "not a certificate"),
        ("trust remove 12", "", "at least 8 digits"),
        (f"read PC1.SP --url opc.tcp://ann:{PASSWORD.split()[0]}@127.0.0.1", "", "give --user"),
    ]:
        assert message in await run(line, 2, input=given)


async def test_a_distant_client_is_approved_once_and_then_knows_its_server(site, afar, tmp_path):
    read, state = f"read PC1.SP --url {site.url}", f"--state {site.folder}"
    (mark,) = re.findall(r"dcsblocks trust add (\w+)", await run(read, 1))
    assert re.search(f"own .*\n.*\nrejected +{mark}", await run(f"trust list {state}"))
    await run(f"trust add {mark} {state}")
    assert "3 bar" in await run(read)
    await run(f"trust remove {mark} {state}")
    assert "trust add" in await run(read, 1)
    await run(f"trust add config/dcsblocks/client.der {state}")
    assert "3 bar" in await run(read)
    (pin,) = (tmp_path / "config/dcsblocks/servers").iterdir()
    pin.write_bytes(der(identity("stranger").certificate))
    assert "another certificate" in await run(f"{read} --user operator", 1, input=PASSWORD)
    assert "operator" not in dict(site.reports)


async def test_a_login_takes_the_strongest_policy_unless_loopback_allows_none(tmp_path, request):
    async with guarded(tmp_path) as site:
        async with connect(site.url, user="operator", password=PASSWORD) as connection:
            await connection.write("PC1.SP", "4")
        assert not (tmp_path / "config").exists()
        request.getfixturevalue("afar")
        TrustList(site.folder).trust(der(client.client_identity().certificate))
        async with connect(site.url, user="operator", password=PASSWORD) as connection:
            assert connection.client.security_policy.URI.endswith("Aes256_Sha256_RsaPss")


async def test_no_password_goes_to_a_server_that_cannot_protect_it(request):
    server, url = Server(), f"opc.tcp://127.0.0.1:{free_port()}"
    await server.init()
    server.set_endpoint(url)
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    async with server:
        for message in ("in clear", "no encrypted endpoint"):
            with pytest.raises(Refused, match=message):
                async with connect(url, user="ann", password=PASSWORD):
                    pass
            request.getfixturevalue("afar")


def field(folder, keys, driver="opcua", address="opc.tcp://127.0.0.1:1"):
    folder.mkdir(exist_ok=True)
    (folder / "field.yaml").write_text(
        f"format: 1\nscan: 1s\ndevices:\n  plc: {{driver: {driver}, address: '{address}', timeout: 30s, {keys}}}\n"
        "points: {FV1: {type: AO, device: plc, address: 'ns=2;s=PC1.SP'}}"
    )
    layout = build(folder / "field.yaml").layout
    return driver_for(layout.settings.devices["plc"], layout.channels)


@pytest.mark.parametrize("own", ["", ", certificate: edge.der, private_key: edge.key"])
async def test_the_field_driver_logs_in_over_an_encrypted_link(site, tmp_path, own):
    folder = tmp_path / "edge"
    driver = field(
        folder, f"server_certificate: plc.der, user: operator, password_file: pw{own}", address=site.url
    )
    TrustList(site.folder).trust(der(own_identity(folder, "edge").certificate))
    secret(folder / "pw")
    (folder / "plc.der").write_bytes(der(identity("stranger").certificate))
    with pytest.raises(DeviceDown, match="its certificate is not the one in"):
        await driver.connect()
    (folder / "plc.der").write_bytes((site.folder / "security/server.der").read_bytes())
    await driver.connect()
    await driver.write([4.5])
    await driver.close()
    assert site.get("PC1.SP") == 4.5


def test_a_device_with_half_its_security_is_refused(tmp_path):
    for keys, message in [
        ("user: ann, password_file: pw", "needs server_certificate"),
        ("server_certificate: a, user: ann", "both user and password_file"),
        ("server_certificate: a, private_key: b", "both certificate and private_key"),
        ("password: hunter22", "unknown key"),
    ]:
        with pytest.raises(BadInput, match=f"field.yaml:4: .*{message}"):
            field(tmp_path, keys)
    with pytest.raises(BadInput, match="Modbus has no security"):
        field(tmp_path, "user: ann", "modbus", "127.0.0.1:1")
