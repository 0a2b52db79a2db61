"""Application certificates, as OPC UA Part 6 describes them."""

import contextlib
import hashlib
import socket
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from dcsblocks.files.errors import BadInput
from dcsblocks.files.hosts import own_hosts
from dcsblocks.files.private import changing, config_folder, read_small
from dcsblocks.files.state import replace_file

LIFETIME = timedelta(days=20 * 365)  # a plant should not lose its HMI to a forgotten renewal
KEY_BITS = range(2048, 4097)  # what the three policies allow


class Identity(NamedTuple):
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey
    uri: str


def der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(Encoding.DER)


def fingerprint(data: bytes) -> str:
    """SHA-256 of a certificate in DER."""
    return hashlib.sha256(data).hexdigest()


def subject(certificate: x509.Certificate) -> str:
    """Fit for a terminal or a log, though a stranger wrote it."""
    return "".join(c if c.isprintable() else "?" for c in certificate.subject.rfc4514_string()[:100])


def flaw(certificate: x509.Certificate) -> str | None:
    key = certificate.public_key()
    if not isinstance(key, rsa.RSAPublicKey) or key.key_size not in KEY_BITS:
        return "needs an RSA key of 2048 to 4096 bits"
    first, last = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    return None if first <= datetime.now(UTC) <= last else f"is valid only from {first:%F} to {last:%F}"


def read_certificate(path: Path) -> x509.Certificate:
    """DER or PEM. Raises BadInput."""
    data = read_small(path)
    for load in (x509.load_der_x509_certificate, x509.load_pem_x509_certificate):
        with contextlib.suppress(ValueError, x509.InvalidVersion):
            return load(data)
    raise BadInput(f"{path} is not a certificate in DER or PEM")


def read_identity(certificate_path: Path, key_path: Path, *, private: bool = True) -> Identity:
    """Raises BadInput."""
    certificate, data = read_certificate(certificate_path), read_small(key_path, private=private)
    try:
        # The check of the primes takes most of a start-up, and is for keys from strangers.
        key = serialization.load_pem_private_key(data, None, unsafe_skip_rsa_key_validation=True)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise BadInput(f"{key_path} is not a private key in PEM without a passphrase") from None
    if not isinstance(key, rsa.RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise BadInput(f"{key_path} is not the RSA key of {certificate_path}")
    with contextlib.suppress(x509.ExtensionNotFound):
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        for uri in names.get_values_for_type(x509.UniformResourceIdentifier):
            return Identity(certificate, key, uri)
    raise BadInput(f"{certificate_path} has no application URI among its alternative names")


def own_identity(folder: Path, role: str, *hosts: str) -> Identity:
    """`ROLE.der` and `ROLE.key` in the folder, made if there is no certificate yet. Raises BadInput."""
    certificate_path, key_path = folder / f"{role}.der", folder / f"{role}.key"
    if not certificate_path.is_file():
        with changing(folder):
            if not certificate_path.is_file():
                key = rsa.generate_private_key(65537, KEY_BITS[0])
                pem = key.private_bytes(
                    Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
                )
                replace_file(key_path, pem)
                replace_file(certificate_path, der(_self_signed(key, role, [*own_hosts(), *hosts])))
    # It was made private. Some file systems keep no modes, which should not stop a controller.
    return read_identity(certificate_path, key_path, private=False)


def client_identity() -> Identity:
    return own_identity(config_folder(), "client")


def _self_signed(key: rsa.RSAPrivateKey, role: str, hosts: list[str]) -> x509.Certificate:
    host, now, public = quote(socket.gethostname()), datetime.now(UTC), key.public_key()
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "dcsblocks"),
            x509.NameAttribute(NameOID.COMMON_NAME, f"dcsblocks {role}@{host}"[:64]),
        ]
    )
    uri = x509.UniformResourceIdentifier(f"urn:{host}:dcsblocks:{role}")
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    purposes = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    return (
        x509.CertificateBuilder()
        .subject_name(name)
        .issuer_name(name)
        .public_key(public)
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))  # a peer's clock may be behind
        .not_valid_after(now + LIFETIME)
        .add_extension(
            x509.SubjectAlternativeName([uri, *filter(None, map(_named, dict.fromkeys(hosts)))]), False
        )
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), True)
        .add_extension(usage, True)
        .add_extension(x509.ExtendedKeyUsage(purposes), False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(public), False)
        .sign(key, hashes.SHA256())
    )


def _named(host: str) -> x509.GeneralName | None:
    try:
        address = ip_address(host)
    except ValueError:
        return x509.DNSName(host) if host.isascii() else None
    return None if address.is_unspecified else x509.IPAddress(address)
