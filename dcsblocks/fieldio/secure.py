"""Encryption for asyncua's client, shared by the field driver and the commands."""

from collections.abc import Iterable
from typing import Any

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies as policies
from cryptography import x509

from dcsblocks.files.certificates import Identity

_STRONGEST_FIRST: tuple[Any, ...] = (
    policies.SecurityPolicyAes256Sha256RsaPss,
    policies.SecurityPolicyAes128Sha256RsaOaep,
    policies.SecurityPolicyBasic256Sha256,
)
_ENCRYPTED = ua.MessageSecurityMode.SignAndEncrypt


def strongest(endpoints: Iterable[Any]) -> Any:
    """The best encrypted endpoint, or None."""
    encrypted = {
        endpoint.SecurityPolicyUri: endpoint for endpoint in endpoints if endpoint.SecurityMode == _ENCRYPTED
    }
    return next((encrypted[policy.URI] for policy in _STRONGEST_FIRST if policy.URI in encrypted), None)


def encrypt(client: Client, endpoint: Any, own: Identity, server: x509.Certificate) -> None:
    """From now on only the holder of the server certificate's key can answer the client."""
    policy = next(policy for policy in _STRONGEST_FIRST if endpoint.SecurityPolicyUri == policy.URI)
    client.application_uri = own.uri
    client.security_policy = policy(server, own.certificate, own.key, _ENCRYPTED)
    client.uaclient.set_security(client.security_policy)
