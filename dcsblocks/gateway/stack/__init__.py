"""Every use of asyncua's internals.

asyncua supplies the transport, the secure channel, the encoding, the session handshake and the standard nodes.
The services of an activated session are the gateway's own.
"""
