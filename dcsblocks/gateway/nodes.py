"""The nodes of namespace 2. Each is made from the layout when a request names it, and then forgotten."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

from dcsblocks.blocks.parameters import Level
from dcsblocks.blocks.struct import Field
from dcsblocks.engine.image import Layout, Point
from dcsblocks.engine.writes import least_level
from dcsblocks.gateway import limits, units
from dcsblocks.gateway.records.series import is_recorded
from dcsblocks.gateway.sampling import Source, counts_from_zero, source_of, variant_type
from dcsblocks.gateway.stack import ua

NAMESPACE = 2
TYPES = "Types/"  # no tag has a slash, and no tag or parameter has a small letter
Attribute, Ids, Type = ua.AttributeIds, ua.ObjectIds, ua.VariantType
SYSTEM = "SYSTEM"
_READ, _READ_WRITE, _HISTORY_READ = 1, 3, 4
EVENTS_AND_JOURNAL = 5  # as an EventNotifier


def reference(kind: int, target: "Node", *, forward: bool = True) -> ua.ReferenceDescription:
    name, shown = target.browse_name, ua.LocalizedText(target.name)
    return ua.ReferenceDescription(
        ua.NodeId(kind), forward, target.id, name, shown, target.node_class, target.definition
    )


class Node:
    """`key` is a string in our namespace, or the number of a standard node that a reference leads to."""

    node_class = ua.NodeClass.Object
    definition = ua.NodeId()
    name_space = NAMESPACE
    description = ""
    link = Ids.HasComponent  # from the parent
    parent: "Node | None" = None

    def __init__(self, key: str | int, name: str) -> None:
        self.key, self.name = key, name

    @property
    def id(self) -> Any:
        return ua.NodeId(self.key, NAMESPACE if isinstance(self.key, str) else 0)

    @property
    def browse_name(self) -> ua.QualifiedName:
        return ua.QualifiedName(self.name, self.name_space)

    def source(self) -> Source | None:
        """Of the Value, if it comes from the image."""
        return None

    def child_names(self) -> Iterable[str]:
        return ()

    def child(self, name: str) -> "Node | None":
        return None

    def type_node(self) -> "Node | None":
        if self.definition.is_null():
            return None
        is_object = self.node_class == ua.NodeClass.Object
        return Known(
            self.definition.Identifier, ua.NodeClass.ObjectType if is_object else ua.NodeClass.VariableType
        )

    def references(self, name: str | None = None) -> Iterator[ua.ReferenceDescription]:
        """With `name`, children of other names are left out."""
        if self.parent:
            yield reference(self.link, self.parent, forward=False)
        if definition := self.type_node():
            yield reference(Ids.HasTypeDefinition, definition)
        for child in map(self.child, self.child_names() if name is None else [name]):
            if child:
                yield reference(child.link, child)

    def attribute(self, attribute: int, level: Level) -> ua.Variant | None:
        match attribute:
            case Attribute.NodeId:
                return ua.Variant(self.id, Type.NodeId)
            case Attribute.NodeClass:
                return ua.Variant(self.node_class, Type.Int32)
            case Attribute.BrowseName:
                return ua.Variant(self.browse_name)
            case Attribute.DisplayName:
                return ua.Variant(ua.LocalizedText(self.name))
            case Attribute.Description:
                return ua.Variant(ua.LocalizedText(self.description))
            case Attribute.WriteMask | Attribute.UserWriteMask:
                return ua.Variant(0, Type.UInt32)
            case Attribute.EventNotifier if self.node_class == ua.NodeClass.Object:
                return ua.Variant(
                    EVENTS_AND_JOURNAL if isinstance(self, Points | PointNode) else 0, Type.Byte
                )
            case Attribute.IsAbstract if self.node_class == ua.NodeClass.ObjectType:
                return ua.Variant(False)
        return None


class Known(Node):
    name_space = 0

    def __init__(self, number: Any, node_class: ua.NodeClass, definition: int = 0, name: str = "") -> None:
        super().__init__(number, name or ua.ObjectIdNames[number])
        self.node_class, self.definition = node_class, ua.NodeId(definition)


class Variable(Node):
    node_class = ua.NodeClass.Variable
    data_type: int
    value = ua.Variant()
    least_level: Level | None = None
    recorded = False

    def attribute(self, attribute: int, level: Level) -> ua.Variant | None:
        match attribute:
            case Attribute.Value:
                return self.value
            case Attribute.DataType:
                return ua.Variant(ua.NodeId(self.data_type))
            case Attribute.ValueRank:
                return ua.Variant(1 if self.value.is_array else -1, Type.Int32)
            case Attribute.ArrayDimensions:
                return ua.Variant([0], Type.UInt32) if self.value.is_array else ua.Variant()
            case Attribute.AccessLevel | Attribute.UserAccessLevel:
                held = level if attribute == Attribute.UserAccessLevel else max(Level)
                writable = self.least_level is not None and held >= self.least_level
                return ua.Variant(
                    (_READ_WRITE if writable else _READ) | self.recorded * _HISTORY_READ, Type.Byte
                )
            case Attribute.MinimumSamplingInterval:
                return ua.Variant(limits.FASTEST, Type.Double)
            case Attribute.Historizing:
                return ua.Variant(self.recorded)
        return super().attribute(attribute, level)


class Property(Variable):
    definition = ua.NodeId(Ids.PropertyType)
    link = Ids.HasProperty

    def __init__(self, parent: Node, name: str, data_type: int, value: ua.Variant | Source) -> None:
        super().__init__(f"{parent.key}.{name}", name)
        self.parent, self.data_type = parent, data_type
        self.name_space = 0 if isinstance(parent, Variable | Command) else NAMESPACE
        self._source = value if isinstance(value, Source) else None
        if isinstance(value, ua.Variant):
            self.value = value

    def source(self) -> Source | None:
        return self._source


class Parameter(Variable):
    def __init__(self, parent: "PointNode", field: Field) -> None:
        assert field.param
        name = field.name.upper()
        super().__init__(f"{parent.key}.{name}", name)
        self.parent, self.point, self.kind = parent, parent.point, parent.kind
        self.field, self.param = field, field.param
        self.type = variant_type(field)
        self.data_type = self.type.value
        self.description = field.param.description
        self.least_level = least_level(self.point, field)
        self.recorded = is_recorded(field)
        self.definition = _DEFINITIONS.get(self.type, _DATA_ITEM)

    def source(self) -> Source:
        return source_of(self.point, self.kind, self.field)

    def range_source(self) -> Source:
        return units.range_source(self.point, self.kind, self.param)

    def child_names(self) -> Iterable[str]:
        if self.field.is_enum:
            return ["EnumStrings" if counts_from_zero(self.field) else "EnumValues"]
        return ("EURange", "EngineeringUnits") if self.type == Type.Double else ()

    def child(self, name: str) -> Node | None:
        match name if name in self.child_names() else None:
            case "EURange":
                return Property(self, name, Ids.Range, self.range_source())
            case "EngineeringUnits":
                unit = units.engineering_units(self.point, self.field)
                return Property(self, name, Ids.EUInformation, ua.Variant(unit))
            case "EnumStrings":
                names = [ua.LocalizedText(member.name) for member in self.field.type]
                return Property(self, name, Ids.LocalizedText, ua.Variant(names))
            case "EnumValues":
                values = [
                    ua.EnumValueType(int(member), ua.LocalizedText(member.name)) for member in self.field.type
                ]
                return Property(self, name, Ids.EnumValueType, ua.Variant(values))
        return None


_DATA_ITEM = ua.NodeId(Ids.DataItemType)
_DEFINITIONS = {
    Type.Double: ua.NodeId(Ids.AnalogItemType),
    Type.UInt32: ua.NodeId(Ids.MultiStateDiscreteType),
}


class TypeNode(Node):
    node_class = ua.NodeClass.ObjectType
    link = Ids.HasSubtype
    parent = Known(Ids.BaseObjectType, ua.NodeClass.ObjectType)

    def __init__(self, layout: Layout, example: Point) -> None:
        super().__init__(TYPES + example.type_name, example.type_name)
        self.description = inspect.cleandoc(layout.kind(example).__doc__ or "")


class PointNode(Node):
    link = Ids.Organizes

    def __init__(self, parent: "Points", point: Point) -> None:
        super().__init__(point.tag, point.tag)
        self.parent, self.layout, self.point = parent, parent.layout, point
        self.kind = self.layout.kind(point)
        self.definition = parent.types[point.type_name].id
        self.description = point.texts.get("ptdesc", "")

    def type_node(self) -> Node:
        return TypeNode(self.layout, self.point)

    def child_names(self) -> Iterable[str]:
        return ["BlockType", "Period", "Wires", *map(str.upper, self.kind.parameters)]

    def child(self, name: str) -> Node | None:
        point = self.point
        match name:
            case "BlockType":
                return Property(self, name, Ids.String, ua.Variant(point.type_name))
            case "Period":
                return Property(
                    self, name, Ids.Duration, ua.Variant(point.period * self.layout.settings.scan * 1e3)
                )
            case "Wires":
                wires = [f"{into}={origin}".upper() for into, origin in point.wires.items()]
                return Property(self, name, Ids.String, ua.Variant(wires, Type.String))
        field = self.kind.parameters.get(name.lower())
        return Parameter(self, field) if field and field.name.upper() == name else None


class Command(Node):
    """A method of SYSTEM, from text to text."""

    node_class = ua.NodeClass.Method

    def __init__(self, parent: Node, name: str, least_level: Level) -> None:
        super().__init__(f"{parent.key}.{name}", name)
        self.parent, self._least_level = parent, least_level

    def child_names(self) -> Iterable[str]:
        return "InputArguments", "OutputArguments"

    def child(self, name: str) -> Node | None:
        text = ua.Argument("Request" if name == "InputArguments" else "Answer", ua.NodeId(Ids.String), -1)
        return Property(self, name, Ids.Argument, ua.Variant([text])) if name in self.child_names() else None

    def attribute(self, attribute: int, level: Level) -> ua.Variant | None:
        if attribute in (Attribute.Executable, Attribute.UserExecutable):
            return ua.Variant(attribute == Attribute.Executable or level >= self._least_level)
        return super().attribute(attribute, level)


class SystemNode(PointNode):
    """It has the commands too, and the list of all points as three arrays in the order of their tags."""

    parent: "Points"

    def child_names(self) -> Iterable[str]:
        return [*super().child_names(), *self.parent.commands, *_LISTS]

    def child(self, name: str) -> Node | None:
        if name in self.parent.commands:
            return Command(self, name, self.parent.commands[name])
        if name in _LISTS:
            return Property(self, name, Ids.String, self.parent.lists[name])
        return super().child(name)


_LISTS: dict[str, Callable[[Point], str]] = {
    "Tags": lambda point: point.tag,
    "BlockTypes": lambda point: point.type_name,
    "Descriptions": lambda point: point.texts.get("ptdesc", ""),
}


class Points(Node):
    """The folder, and the way to every other node."""

    definition = ua.NodeId(Ids.FolderType)
    link = Ids.Organizes
    parent = Known(Ids.ObjectsFolder, ua.NodeClass.Object, Ids.FolderType, "Objects")

    def __init__(self, layout: Layout, commands: Mapping[str, Level]) -> None:
        super().__init__("Points", "Points")
        self.layout, self.commands = layout, commands
        examples = {point.type_name: point for point in layout.points.values()}
        self.types = {name: TypeNode(layout, point) for name, point in sorted(examples.items())}

    def child_names(self) -> Iterable[str]:
        return self._tags

    @cached_property
    def _tags(self) -> list[str]:
        return sorted(self.layout.points)

    @cached_property
    def lists(self) -> dict[str, ua.Variant]:
        points = [self.layout.points[tag] for tag in self._tags]
        return {name: ua.Variant(list(map(of, points)), Type.String) for name, of in _LISTS.items()}

    def child(self, name: str) -> Node | None:
        point = self.layout.points.get(name)
        return (SystemNode if name == SYSTEM else PointNode)(self, point) if point else None

    def find(self, key: str) -> Node | None:
        if key == self.key:
            return self
        if key.startswith(TYPES):
            return self.types.get(key.removeprefix(TYPES))
        node: Node | None = self
        for name in key.split(".", 3):
            node = node.child(name) if node else None
        return node
