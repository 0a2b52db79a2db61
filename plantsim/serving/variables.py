"""What the OPC UA server shows of a simulator, and the nodes that let a client browse it."""

from typing import Any, NamedTuple

from asyncua import ua
from asyncua.server.server import Server
from asyncua.ua.attribute_ids import AttributeIds

from dcsblocks.files.plant import Signal
from plantsim.settings import Kind, Setting
from plantsim.simulator import Simulator

NAMESPACE = 2
FOLDER_SIZE = 200  # asyncua takes quadratic time to fill a folder
MOST_BROWSED = 100  # signals; a larger plant's faults have no nodes, but can still be read and written

_FOLDERS = {Kind.INPUT: "Inputs", Kind.OUTPUT: "Outputs", Kind.PARAMETER: "Parameters"}


class Variable(NamedTuple):
    setting: Setting
    signal: Signal | None  # that it belongs to

    @property
    def field(self) -> bool:
        """Whether it is a signal as a controller sees it, across the link."""
        return self.signal is not None and not self.setting.fault

    @property
    def folder(self) -> str:
        return "Faults" if self.setting.fault else _FOLDERS.get(self.setting.kind, "Faults")

    @property
    def per(self) -> float:
        """The simulator's units in one of the variable's."""
        return 60 if self.setting.parameter.is_time else 1

    @property
    def unit(self) -> str:
        about = self.setting.parameter
        if about.is_time:
            return "min"
        if self.signal is None or about.choices or self.setting.kind == Kind.SHAPE:
            return about.unit
        return self.signal.unit + about.unit

    def shown(self, simulator: Simulator) -> bool | float | str:
        name, about = self.setting.name, self.setting.parameter
        if self.setting.kind == Kind.SHAPE:
            return str(simulator.shape(self.setting.signal) or "")
        value = simulator.reading(name) if self.field else simulator.read(name)
        if value != value or not about.choices:
            return value / self.per
        return value >= 0.5 if about.is_flag else about.choices[int(value)]


def variable_of(simulator: Simulator, setting: Setting) -> Variable:
    plant = simulator.plant
    return Variable(setting, plant.inputs.get(setting.signal) or plant.outputs.get(setting.signal))


def browsed(simulator: Simulator) -> list[Variable]:
    settings = simulator.settings.named()
    if len(simulator.inputs) + len(simulator.outputs) <= MOST_BROWSED:
        owned = [part for owner in settings for part in simulator.settings.of(owner).values()]
        settings += [part for part in owned if simulator.settings.get(part.name) == part]
    return [variable_of(simulator, setting) for setting in settings]


def node_id(name: str) -> ua.NodeId:
    return ua.NodeId(ua.String(name), ua.Int16(NAMESPACE))


def _browse_name(name: str, namespace: int = NAMESPACE) -> ua.QualifiedName:
    return ua.QualifiedName(ua.String(name), ua.UInt16(namespace))


_NUMBERED = ua.NodeId(ua.Int32(0), ua.Int16(NAMESPACE))  # the server picks a number, which no name can be


async def add_nodes(server: Server, simulator: Simulator, variables: list[Variable]) -> None:
    for title in (*_FOLDERS.values(), "Faults"):
        folder = parent = await server.nodes.objects.add_folder(_NUMBERED, _browse_name(title))
        members = [variable for variable in variables if variable.folder == title]
        for i, variable in enumerate(members):
            name = variable.setting.name
            if len(members) > FOLDER_SIZE and i % FOLDER_SIZE == 0:
                parent = await folder.add_folder(_NUMBERED, _browse_name(f"From {name}"))
            start = False if variable.setting.parameter.is_flag else variable.shown(simulator)
            await _describe(await parent.add_variable(node_id(name), _browse_name(name), start), variable)


async def _describe(node: Any, variable: Variable) -> None:
    about = variable.setting.parameter
    if variable.setting.kind != Kind.OUTPUT:
        await node.set_writable()
    if not variable.field:
        choices = f": {', '.join(about.choices)}" if about.choices and not about.is_flag else ""
        text = ua.DataValue(ua.Variant(ua.LocalizedText(about.description + choices)))
        await node.write_attribute(AttributeIds.Description, text)
    if variable.unit:
        unit = ua.EUInformation(UnitId=ua.Int32(-1), DisplayName=ua.LocalizedText(variable.unit))
        await node.add_property(_NUMBERED, _browse_name("EngineeringUnits", 0), unit)
    if variable.field and variable.signal and not variable.signal.digital:
        ends = ua.Range(*map(ua.Double, variable.signal.range))
        await node.add_property(_NUMBERED, _browse_name("EURange", 0), ends)
