"""Every use of asyncua's internals.

asyncua supplies the transport, the secure channel, the encoding, the session handshake and the standard
nodes. The services of an activated session are the gateway's own.
"""

from importlib import import_module
from typing import Any

# Untyped, because its annotations ask for wrappers such as UInt32 where it takes plain numbers and strings.
ua: Any = import_module("asyncua.ua")
