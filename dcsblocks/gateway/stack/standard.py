"""The nodes of namespace 0. Building them is slow, so they are cached, and unpacked as clients ask."""

import contextlib
import hashlib
import os
import pickle
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

from asyncua.server.address_space import AddressSpace, NodeManagementService

from dcsblocks.gateway.stack import ua

Packed = dict[Any, bytes]  # by identifier


class LazyNodes(dict[Any, Any]):
    """Stands in for the dictionary inside asyncua's AddressSpace."""

    def __init__(self) -> None:
        path = cache_file()
        self._packed = _load(path) or _store(path, _build())

    def __missing__(self, node_id: Any) -> Any:
        if node_id not in self:
            raise KeyError(node_id)
        return self.setdefault(node_id, pickle.loads(self._packed[node_id.Identifier]))

    def __contains__(self, node_id: Any) -> bool:
        return (node_id.NamespaceIndex == 0 and node_id.Identifier in self._packed) or super().__contains__(
            node_id
        )

    def get(self, node_id: Any, default: Any = None) -> Any:
        return self[node_id] if node_id in self else default  # noqa: SIM401


class StandardNodes:
    def __init__(self, space: AddressSpace) -> None:
        self._space = space

    def __contains__(self, node_id: ua.NodeId) -> bool:
        return node_id in self._space

    def attribute(self, node_id: ua.NodeId, attribute: Any) -> ua.Variant | None:
        found = self._space.read_attribute_value(node_id, attribute)
        return None if found.StatusCode and found.StatusCode.is_bad() else found.Value

    def references(self, node_id: ua.NodeId) -> list[ua.ReferenceDescription]:
        return self._space[node_id].references if node_id in self._space else []


def cache_file() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return home / "dcsblocks" / f"asyncua-{version('asyncua')}-{sys.implementation.cache_tag}.nodes"


def _build() -> Packed:
    from asyncua.server.standard_address_space.standard_address_space import fill_address_space

    space = AddressSpace()
    fill_address_space(NodeManagementService(space))
    return {node_id.Identifier: pickle.dumps(node) for node_id, node in space._nodes.items()}


def _load(path: Path) -> Packed | None:
    """A pickle can run code, so the file counts only if it is whole and nobody else could have written it."""
    with contextlib.suppress(OSError), path.open("rb") as file:
        status = os.fstat(file.fileno())
        if status.st_uid == os.geteuid() and not status.st_mode & 0o022:
            digest, body = file.read(32), file.read()
            if hashlib.sha256(body).digest() == digest:
                return dict(pickle.loads(body))
    return None


def _store(path: Path, packed: Packed) -> Packed:
    body = pickle.dumps(packed)
    with contextlib.suppress(OSError):  # without a cache the next start is only slower
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            draft.touch(0o600)
            draft.write_bytes(hashlib.sha256(body).digest() + body)
            draft.replace(path)
    return packed
