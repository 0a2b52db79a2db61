"""The names and addresses of this machine."""

import contextlib
import fcntl
import socket
import struct
from ipaddress import ip_address

_SIOCGIFADDR = 0x8915


def is_loopback(host: str) -> bool:
    """No name but `localhost` counts, because what others resolve to can change."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def own_hosts() -> list[str]:
    """The host name, loopback and the IPv4 address of each interface. Asks no name server, which could hang."""
    hosts = [socket.gethostname(), "localhost", "127.0.0.1", "::1"]
    with contextlib.suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        for _, name in socket.if_nameindex():
            with contextlib.suppress(OSError):
                answer = fcntl.ioctl(probe, _SIOCGIFADDR, struct.pack("256s", name.encode()))
                hosts.append(socket.inet_ntoa(answer[20:24]))
    return hosts
