"""The password in a user name token (OPC UA Part 4, 7.41.2)."""

import hmac
from typing import Any

from asyncua.crypto import uacrypto
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

_LONGEST = 2048  # bytes, encrypted or not

# Without RSA 1.5, whose padding errors let a client decrypt with the server's key.
_DECRYPT: dict[str, Any] = {
    "http://www.w3.org/2001/04/xmlenc#rsa-oaep": uacrypto.decrypt_rsa_oaep,
    "http://opcfoundation.org/UA/security/rsa-oaep-sha2-256": uacrypto.decrypt_rsa_oaep_sha256,
}


def password_in(token: Any, key: RSAPrivateKey, nonce: bytes, *, encrypted_channel: bool) -> bytes:
    """Raises ValueError if it came in clear, or was sealed for another session."""
    sealed = bytes(token.Password or b"")
    if len(sealed) > _LONGEST:
        raise ValueError("the password is too long")
    if not token.EncryptionAlgorithm:
        if sealed and not encrypted_channel:
            raise ValueError("the password was sent in clear")
        return sealed
    size = key.key_size // 8
    try:
        decrypt = _DECRYPT[token.EncryptionAlgorithm]
        plain = b"".join(decrypt(key, sealed[at : at + size]) for at in range(0, len(sealed), size))
    except (KeyError, ValueError):
        raise ValueError("the password is not encrypted with RSA-OAEP for this server") from None
    secret = plain[4 : 4 + int.from_bytes(plain[:4], "little")]
    if not hmac.compare_digest(secret[-len(nonce) :], nonce):
        raise ValueError("the password was encrypted for another session")
    return secret[: -len(nonce)]
