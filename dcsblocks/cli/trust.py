"""dcsblocks trust"""

from pathlib import Path

import click

from dcsblocks.cli.local import in_state_folder
from dcsblocks.files.certificates import der, fingerprint, flaw, read_certificate, subject
from dcsblocks.files.errors import BadInput
from dcsblocks.files.values import shown
from dcsblocks.gateway.security.trust import TrustList

SHOWN_DIGITS, LEAST_DIGITS = 16, 8


@click.group()
def trust() -> None:
    """Manage the client certificates that a controller accepts.

    A change applies at once to a running controller.
    """


@trust.command("list")
@in_state_folder
def list_certificates(state: Path) -> None:
    """List the controller's own certificate, those trusted, and those it has turned away."""
    store = TrustList(state)
    rows = [("own", path) for path in store.folder.glob("server.der")]
    rows += [
        (folder.name, path) for folder in (store.trusted, store.rejected) for path in store.listed(folder)
    ]
    if not rows:
        click.echo(f"no certificates in {state}: the controller makes its own when it first runs", err=True)
    for standing, path in rows:
        click.echo(f"{standing:8}  {_described(path)}")


@trust.command()
@click.argument("certificate")
@in_state_folder
def add(certificate: str, state: Path) -> None:
    """Trust CERTIFICATE: a DER or PEM file, or the fingerprint of one that was turned away."""
    store = TrustList(state)
    path = Path(certificate) if Path(certificate).is_file() else _find(store, certificate)
    if cause := flaw(found := read_certificate(path)):
        raise BadInput(f"the certificate {cause}")
    described = _described(path)
    store.trust(der(found))
    click.echo(f"trusted {described}")


@trust.command()
@click.argument("mark", metavar="FINGERPRINT")
@in_state_folder
def remove(mark: str, state: Path) -> None:
    """Forget a certificate, and close its sessions."""
    store = TrustList(state)
    store.remove(path := _find(store, mark))
    click.echo(f"removed {path.stem[:SHOWN_DIGITS]}")


def _find(store: TrustList, mark: str) -> Path:
    digits = mark.lower().replace(":", "")
    kept = store.listed(store.trusted) + store.listed(store.rejected)
    found = [path for path in kept if len(digits) >= LEAST_DIGITS and path.stem.startswith(digits)]
    if len({path.name for path in found}) != 1:
        raise BadInput(
            f"{shown(mark)} does not name one certificate: "
            f"give at least {LEAST_DIGITS} digits of a fingerprint from `dcsblocks trust list`"
        )
    return found[0]


def _described(path: Path) -> str:
    certificate = read_certificate(path)
    mark = fingerprint(der(certificate))[:SHOWN_DIGITS]
    return f"{mark}  until {certificate.not_valid_after_utc:%F}  {subject(certificate)}"
