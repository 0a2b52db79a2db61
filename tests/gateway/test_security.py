"""Logins, policies and certificates, over real connections."""

import asyncio
import socket
import time
from datetime import timedelta

import pytest
from asyncua import ua
from asyncua.crypto import security_policies as policies
from cryptography import x509

from dcsblocks.engine.build import build
from dcsblocks.files import certificates
from dcsblocks.files.certificates import der, fingerprint
from dcsblocks.files.errors import BadInput
from dcsblocks.gateway import limits
from dcsblocks.gateway.security import door, throttle, trust
from dcsblocks.gateway.security.trust import TrustList
from dcsblocks.gateway.security.users import Users
from tests.gateway.rig import Watch, ask, node_id
from tests.gateway.secure import PASSWORD, guarded, identity

Errors = ua.uaerrors
POLICIES = [
    policies.SecurityPolicyBasic256Sha256,
    policies.SecurityPolicyAes128Sha256RsaOaep,
    policies.SecurityPolicyAes256Sha256RsaPss,
]


@pytest.fixture
async def site(tmp_path):
    async with guarded(tmp_path) as site:
        yield site


def set_point(client, value=3.5):
    return client.get_node(node_id("PC1.SP")).write_value(value)


def settings(folder, opcua):
    path = folder / "controller.yaml"
    path.write_text(f"format: 1\nscan: 1s\nopcua: {{{opcua}}}\npoints: {{N1: {{type: NUMERIC}}}}")
    return build(path).layout.settings.opcua


@pytest.mark.parametrize("host", ["0.0.0.0", "[::]", "192.0.2.7", "edge"])
@pytest.mark.parametrize("risk", ["anonymous: operator", "encryption: optional"])
def test_a_file_that_opens_the_controller_to_a_network_must_say_so(tmp_path, host, risk):
    listen = f"listen: '{host}:4840'"
    with pytest.raises(BadInput, match=f"controller.yaml:3: opcua: .*{risk}.*insecure: true"):
        settings(tmp_path, f"{listen}, {risk}")
    assert not settings(tmp_path, f"{listen}, {risk}, insecure: true").encrypted_only
    assert not settings(tmp_path, f"listen: 'localhost:4840', {risk}").encrypted_only
    assert settings(tmp_path, listen).encrypted_only


async def test_every_policy_carries_a_login_and_a_write_also_after_new_keys(site):
    for number, policy in enumerate(POLICIES):
        for mode in ("Sign", "SignAndEncrypt"):
            async with site.secure("Operator", policy, mode) as client:
                await client.open_secure_channel(renew=True)
                await set_point(client, float(number))
            assert site.get("PC1.SP") == number
            site.set("PC1.SP", 5)
    assert set(site.reports) == {("operator", "logged in from 127.0.0.1 as operator")}


async def test_a_wrong_name_or_password_is_refused_and_neither_is_recorded(site):
    for name, password in [("operator", "not the one"), ("engineer", ""), (PASSWORD, "operator")]:
        with pytest.raises(Errors.BadUserAccessDenied):
            await site.login(name, password).connect()
    assert [user for user, _ in site.reports] == ["operator", "engineer", "unknown"]
    stored = b"".join(path.read_bytes() for path in site.folder.rglob("*") if path.is_file())
    assert PASSWORD.encode() not in stored + str(site.reports).encode()


async def test_policy_none_serves_only_discovery_when_encryption_is_required(tmp_path):
    async with guarded(tmp_path, "operator", "required") as site:
        endpoints = await site.connect().connect_and_get_server_endpoints()
        assert [(one.SecurityPolicyUri, one.SecurityMode.name) for one in endpoints] == [
            (policy.URI, "SignAndEncrypt") for policy in POLICIES
        ]
        with pytest.raises(Errors.BadSecurityPolicyRejected):
            await site.connect().connect()
        for weaker in (site.secure(mode="Sign"), site.secure(policy=policies.SecurityPolicyBasic256)):
            with pytest.raises(Errors.BadSecurityChecksFailed):
                await weaker.connect()
        async with site.secure() as client:
            await set_point(client)


async def test_a_certificate_is_kept_until_approved_and_its_session_ends_with_the_trust(site):
    store, certificate = TrustList(site.folder), der(identity("stranger").certificate)
    with pytest.raises(Errors.BadSecurityChecksFailed):
        await site.secure("engineer", own="stranger").connect()
    assert [path.read_bytes() for path in store.listed(store.rejected)] == [certificate]
    store.trust(certificate)
    async with site.secure("engineer", own="stranger") as client:
        await set_point(client)
        store.remove(store.trusted / f"{fingerprint(certificate)}.der")
        with pytest.raises(Errors.BadSessionIdInvalid):
            await set_point(client)


async def test_a_trusted_certificate_needs_its_key_and_its_dates(site, monkeypatch):
    client = site.secure()
    client.security_policy.asymmetric_cryptography.Signer = policies.SignerSha256(identity("stranger").key)
    with pytest.raises(Errors.BadSecurityChecksFailed):
        await client.connect()
    monkeypatch.setattr(certificates, "LIFETIME", timedelta(hours=-1))
    TrustList(site.folder).trust(der(identity("expired").certificate))
    with pytest.raises(Errors.BadSecurityChecksFailed):
        await site.secure(own="expired").connect()
    assert "is valid only from" in site.reports[-1][1]


def test_rejected_certificates_are_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(trust, "MOST_REJECTED", 3)
    store = TrustList(tmp_path)
    for number in range(9):
        store.reject(bytes([number]))
    kept = [path.read_bytes() for path in store.listed(store.rejected)]
    assert len(kept) == 3 and bytes([8]) in kept


async def test_the_server_certificate_names_the_application_and_is_kept_private(site):
    endpoint, *_ = await site.connect().connect_and_get_server_endpoints()
    certificate = x509.load_der_x509_certificate(endpoint.ServerCertificate)
    names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    assert names.get_values_for_type(x509.UniformResourceIdentifier) == [endpoint.Server.ApplicationUri]
    assert {socket.gethostname(), "localhost"} <= set(names.get_values_for_type(x509.DNSName))
    assert "127.0.0.1" in map(str, names.get_values_for_type(x509.IPAddress))
    folder = site.folder / "security"
    assert certificates.own_identity(folder, "server").certificate == certificate
    assert not [path for path in (folder, *folder.rglob("*")) if path.stat().st_mode & 0o077]


async def test_a_password_counts_only_if_sealed_for_this_session(site):
    async with site.login("operator") as first:
        sealed, algorithm = first._encrypt_password(PASSWORD, POLICIES[0].URI)
        weak = first._encrypt_password(PASSWORD, policies.SecurityPolicyBasic128Rsa15.URI)
    for password, how in [(PASSWORD.encode(), None), (sealed, algorithm), weak]:
        client = site.connect()
        await client.connect_sessionless()
        await client.create_session()
        token = ua.UserNameIdentityToken("username", "operator", password, how)
        with pytest.raises(Errors.BadIdentityTokenInvalid):
            await ask(client, "ActivateSession", UserIdentityToken=token)
        with pytest.raises(Errors.BadSessionNotActivated):
            await set_point(client)
        await client.disconnect()


async def test_a_session_moves_only_to_the_same_user_and_application(site):
    async with site.login("engineer") as plain, site.secure("engineer") as encrypted:
        for owner, error in [
            (plain, Errors.BadIdentityChangeNotSupported),
            (encrypted, Errors.BadSecurityChecksFailed),
        ]:
            other = site.connect()
            await other.connect_sessionless()
            other.uaclient.protocol.authentication_token = owner.uaclient.protocol.authentication_token
            with pytest.raises(error):
                await ask(other, "ActivateSession", UserIdentityToken=ua.AnonymousIdentityToken("anonymous"))
            await other.disconnect_sessionless()
            await set_point(owner)


async def test_nobody_takes_over_the_subscription_of_another(site):
    async with site.login("view") as owner, site.login("engineer") as other:
        watch = await Watch.create(owner)
        (result,) = (await ask(other, "TransferSubscriptions", SubscriptionIds=[watch.id])).Results
        assert result.StatusCode.name == "BadUserAccessDenied"


async def test_a_demoted_or_removed_user_loses_open_sessions(site):
    async with (
        site.login("operator") as demoted,
        site.login("view") as removed,
        site.login("engineer") as kept,
    ):
        watch = await Watch.create(removed, interval=1000, keep_alive=1000)
        await watch.publish()
        waiting = asyncio.create_task(watch.publish())
        await removed.get_node(node_id("PC1.SP")).read_value()
        with Users(site.folder).edit() as users:
            users["operator"] = users.pop("view")
        with pytest.raises(Errors.BadSessionIdInvalid):
            await set_point(demoted)
        with pytest.raises((Errors.BadSessionClosed, Errors.BadSessionIdInvalid)):
            await waiting
        await set_point(kept)
    async with site.login("operator") as client:
        with pytest.raises(Errors.BadUserAccessDenied):
            await set_point(client)


async def test_a_damaged_user_file_admits_no_user(site):
    (site.folder / "security" / "users.json").write_text('{"format": 2}')
    with pytest.raises(Errors.BadUserAccessDenied):
        await site.login("operator").connect()
    assert "users.json is damaged" in site.reports[-1][1]


async def test_guesses_wait_their_turn_while_others_log_in(site, monkeypatch):
    async def guess():
        with pytest.raises(Errors.BadUserAccessDenied):
            await site.login("engineer", "a guess").connect()

    began = time.monotonic()
    await asyncio.gather(guess(), guess(), guess())
    assert time.monotonic() - began > 0.25 + 0.5
    async with site.login("engineer") as client:
        await set_point(client)
    await guess()
    monkeypatch.setattr(throttle, "FIRST_PAUSE", 1000)
    monkeypatch.setattr(throttle, "LONGEST_PAUSE", 1000)
    held = asyncio.create_task(guess())
    for _ in range(2):
        async with site.login("operator") as client:
            await set_point(client)
    assert not held.done()
    held.cancel()


async def test_refusals_cannot_fill_the_journal(tmp_path):
    async with guarded(tmp_path, "none") as site:
        for _ in range(door.REFUSALS_A_MINUTE + 5):
            with pytest.raises(Errors.BadUserAccessDenied):
                await site.connect().connect()
        assert len(site.reports) == door.REFUSALS_A_MINUTE


async def test_anonymous_clients_leave_sessions_for_users(site, monkeypatch):
    monkeypatch.setattr(limits, "ANONYMOUS_SESSIONS", 1)
    async with site.connect():
        with pytest.raises(Errors.BadTooManySessions):
            await site.connect().connect()
        async with site.login("operator") as client:
            await set_point(client)
