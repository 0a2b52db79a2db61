"""The address space: the standard nodes and the points, over whichever image is current."""

from collections.abc import Iterable, Mapping
from itertools import chain

from dcsblocks.blocks.parameters import Level
from dcsblocks.engine.image import Image, UnknownName
from dcsblocks.gateway.nodes import EVENTS_AND_JOURNAL, NAMESPACE, Node, PointNode, Points, reference
from dcsblocks.gateway.sampling import GOOD, Reading, Sampler, Source
from dcsblocks.gateway.stack import ua
from dcsblocks.gateway.stack.standard import StandardNodes

_HAS_SUBTYPE = ua.NodeId(ua.ObjectIds.HasSubtype)
_SERVER = ua.NodeId(ua.ObjectIds.Server)
_ACCESS = (ua.AttributeIds.AccessLevel, ua.AttributeIds.UserAccessLevel)


class Space:
    def __init__(self, image: Image, standard: StandardNodes, commands: Mapping[str, Level]) -> None:
        self._standard, self._commands = standard, commands
        self._subtypes: dict[ua.NodeId, set[ua.NodeId]] = {}
        self.swap(image)

    def swap(self, image: Image) -> None:
        """A Source holds for one `sampler`: whoever keeps one resolves it again when that changes."""
        self.points = Points(image.layout, self._commands)
        self.sampler = Sampler(image)

    def find(self, node_id: ua.NodeId) -> Node | None:
        key = node_id.Identifier
        return self.points.find(key) if node_id.NamespaceIndex == NAMESPACE and isinstance(key, str) else None

    def __contains__(self, node_id: ua.NodeId) -> bool:
        return node_id in self._standard or self.find(node_id) is not None

    def notifier(self, node_id: ua.NodeId) -> str:
        """The tag whose events a node gives; empty if it gives all. Raises UaStatusCodeError."""
        if isinstance(node := self.find(node_id), PointNode):
            return node.point.tag
        if node is self.points or node_id == _SERVER:
            return ""
        raise ua.uaerrors.BadNotReadable if node_id in self else ua.uaerrors.BadNodeIdUnknown

    def resolve(self, target: ua.ReadValueId, level: Level) -> Source | Reading:
        """Where in the image to find an attribute; or else its Variant and status."""
        if node := self.find(target.NodeId):
            if target.AttributeId == ua.AttributeIds.Value and (source := node.source()):
                return source
            value = node.attribute(target.AttributeId, level)
        elif target.NodeId in self._standard:
            value = self._standard.attribute(target.NodeId, target.AttributeId)
            if value and target.AttributeId in _ACCESS:
                value = ua.Variant(ua.AccessLevel.CurrentRead.mask, ua.VariantType.Byte)
            elif value and target.AttributeId == ua.AttributeIds.EventNotifier:
                value = ua.Variant(EVENTS_AND_JOURNAL * (target.NodeId == _SERVER), ua.VariantType.Byte)
        else:
            return None, ua.StatusCodes.BadNodeIdUnknown
        return (None, ua.StatusCodes.BadAttributeIdInvalid) if value is None else (value, GOOD)

    def references(self, node_id: ua.NodeId, name: str | None = None) -> Iterable[ua.ReferenceDescription]:
        """With `name`, references to nodes of other names may be left out."""
        if node := self.find(node_id):
            return node.references(name)
        ours = (self.points, *self.points.types.values())
        grafts = [reference(top.link, top) for top in ours if top.parent and top.parent.id == node_id]
        return chain(self._standard.references(node_id), grafts)

    def subtypes(self, kind: ua.NodeId) -> set[ua.NodeId]:
        """A reference type and all below it. Empty if it is not a reference type."""
        if kind not in self._subtypes:
            node_class = self._standard.attribute(kind, ua.AttributeIds.NodeClass)
            if not node_class or node_class.Value != ua.NodeClass.ReferenceType:
                return set()
            below = (
                r.NodeId for r in self.references(kind) if r.IsForward and r.ReferenceTypeId == _HAS_SUBTYPE
            )
            self._subtypes[kind] = {kind}.union(*map(self.subtypes, below))
        return self._subtypes[kind]

    def why_unknown(self, node_id: ua.NodeId) -> str:
        if node_id.NamespaceIndex == NAMESPACE and isinstance(name := node_id.Identifier, str):
            try:
                point, field = self.points.layout.locate(name[:100])
            except UnknownName as error:
                return str(error)
            return f"there is no node {name[:100]}: did you mean {point.tag}.{field.name.upper()}?"
        return "there is no such node"
