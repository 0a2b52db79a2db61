"""Keeps other sites from driving the console, and the network from reading it."""

import ssl
from ipaddress import ip_address
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from cryptography import x509

from dcsblocks.files.errors import BadInput
from dcsblocks.files.hosts import is_loopback, own_hosts
from dcsblocks.files.values import HostPort, parse_host_port

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Server": "dcsblocks",
}


class Exposure:
    """Where the console listens, and what follows from that. Raises BadInput."""

    def __init__(
        self, listen: HostPort, cert: Path | None = None, key: Path | None = None, insecure: bool = False
    ) -> None:
        self.listen, self.local = listen, is_loopback(listen.host)
        if key and not cert:
            raise BadInput("--key needs --cert")
        if not (self.local or cert or insecure):
            raise BadInput(
                f"{listen} is beyond loopback, where passwords would travel in clear: "
                "give --cert and --key, or --insecure"
            )
        # A controller grants its anonymous rights to its own machine, and the console must not pass them on.
        self.admits_guests = self.local or insecure
        self.tls: ssl.SSLContext | None
        self.tls, names = _tls(cert, key) if cert else (None, list[str]())
        self._names = {name.lower() for name in (listen.host, *names, *(() if self.local else own_hosts()))}

    def answers_to(self, header: str) -> bool:
        """Any other name may be a stranger's that was made to resolve here. An address cannot be."""
        try:
            host = parse_host_port(header, 80).host.lower()
            return is_loopback(host) or host in self._names or (not self.local and bool(ip_address(host)))
        except ValueError:
            return False


def _tls(cert: Path, key: Path | None) -> tuple[ssl.SSLContext, list[str]]:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(cert, key, password="")
        extensions = x509.load_pem_x509_certificate(cert.read_bytes()).extensions
    except (OSError, ValueError) as error:
        raise BadInput(f"{cert}: needs a PEM certificate, and its key with no passphrase: {error}") from None
    lists = (one.value for one in extensions if isinstance(one.value, x509.SubjectAlternativeName))
    return context, [name for names in lists for name in names.get_values_for_type(x509.DNSName)]


def same_site(exposure: Exposure) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not exposure.answers_to(host):
            raise web.HTTPMisdirectedRequest(text="the console does not answer to this name: use its address")
        acts = request.method not in ("GET", "HEAD") or "Upgrade" in request.headers
        foreign = request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        if ((acts or origin) and origin != f"{request.scheme}://{host}") or (foreign and request.path != "/"):
            raise web.HTTPForbidden(text="the request did not come from the console's own page")
        return await handler(request)

    return check


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
