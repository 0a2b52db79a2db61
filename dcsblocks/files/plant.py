"""The plant file: signals, their Modbus map and transfer functions. Times are held in seconds."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import yaml
from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from dcsblocks.files.errors import Problem, did_you_mean, raise_any
from dcsblocks.files.registers import Datatype, Order, Register, Table, parse_register
from dcsblocks.files.schema import Format, Model, Number, Seconds, SignedSeconds, Truth, by_name, validate
from dcsblocks.files.tree import Map, Seq, place_of, read_yaml
from dcsblocks.files.values import format_duration, shown

TRANSFER_MATRIX = "transfer_matrix"
MOST_SIGNALS = 10_000  # of inputs, and of outputs
MOST_ELEMENTS = 20_000
MOST_LAGS = 10
MOST_NAME = 64
LARGEST = 1e30
SHORTEST, LONGEST = 1e-6, 1e8  # seconds


def _in_bounds(number: float) -> float:
    if abs(number) > LARGEST:
        raise ValueError(f"{number:g} is beyond the limit of ±{LARGEST:g}")
    return number


def _not_too_long(seconds: float) -> float:
    if abs(seconds) > LONGEST:
        raise ValueError(f"is longer than the limit of {LONGEST:g}s")
    return seconds


def _time_constant(seconds: float) -> float:
    if seconds < SHORTEST:
        raise ValueError(f"must be at least {format_duration(SHORTEST)}: leave it out if there is none")
    return seconds


def _factors(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) > MOST_LAGS:
        raise ValueError(f"has more than the limit of {MOST_LAGS}")
    return () if value is None else value


def _two_ends(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("should be a low and a high end, such as [0, 100]")
    return value


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError(f"the low end, {ends[0]:g}, must be below the high end, {ends[1]:g}")
    return ends


Amount = Annotated[Number, AfterValidator(_in_bounds)]
Time = Annotated[Seconds, AfterValidator(_not_too_long)]
TimeConstant = Annotated[Time, AfterValidator(_time_constant)]
Lead = Annotated[SignedSeconds, AfterValidator(_not_too_long)]
Lags = Annotated[
    tuple[Time, ...],
    BeforeValidator(_factors),
    AfterValidator(lambda lags: tuple(lag for lag in lags if lag >= SHORTEST)),
]
Leads = Annotated[
    tuple[Lead, ...], BeforeValidator(_factors), AfterValidator(lambda leads: tuple(filter(None, leads)))
]
Range = Annotated[tuple[Amount, Amount], BeforeValidator(_two_ends), AfterValidator(_rising)]
Address = Annotated[Register | None, PlainValidator(parse_register), WithJsonSchema({"type": "string"})]


class Signal(Model):
    value: Annotated[Amount, Field(description="Operating point")] = 0.0
    range: Annotated[Range, Field(description="The instrument's range; it clamps nothing")] = (0.0, 100.0)
    unit: Annotated[str, Field(description="Engineering unit")] = ""
    address: Annotated[Address, Field(description="Modbus address")] = None
    datatype: Annotated[Datatype, by_name(Datatype), Field(description="Modbus type")] = Datatype.FLOAT32
    order: Annotated[Order, by_name(Order), Field(description="Modbus byte order")] = Order.ABCD
    rawlo: Annotated[Amount | None, Field(description="Modbus counts at the low end of the range")] = None
    rawhi: Annotated[Amount | None, Field(description="Modbus counts at the high end of the range")] = None

    @property
    def digital(self) -> bool:
        return self.address is not None and self.address.table.bits

    @property
    def width(self) -> int:
        """How many Modbus registers or bits it takes."""
        return 1 if self.digital else self.datatype.registers

    @model_validator(mode="after")
    def _mapping_is_whole(self) -> Self:
        if (self.rawlo is None) != (self.rawhi is None):
            raise ValueError("rawlo and rawhi go together: give both or neither")
        if self.rawlo is not None and self.rawlo == self.rawhi:
            raise ValueError("rawlo and rawhi must differ")
        if self.rawlo is not None and self.rawhi is not None and self.datatype.value[0] != "f":
            counts = 2 ** (16 * self.datatype.registers)
            least = 0 if self.datatype.value[0] == "u" else -counts // 2
            if not all(least <= end < least + counts for end in (self.rawlo, self.rawhi)):
                raise ValueError(f"rawlo and rawhi must fit the datatype: {least} to {least + counts - 1}")
        if self.digital and self.model_fields_set & {"datatype", "order", "rawlo"}:
            raise ValueError(f"{self.address} is one bit: it takes no datatype, order, rawlo or rawhi")
        if self.digital and self.value not in (0, 1):
            raise ValueError(f"{self.address} is one bit: its value must be 0 or 1")
        if self.address and self.address.number + self.width > 65536:
            raise ValueError(f"{self.address} leaves no room for {self.width} registers")
        return self


class Input(Signal):
    load: Annotated[Truth, Field(description="A disturbance, which no controller manipulates")] = False

    @model_validator(mode="after")
    def _can_be_written(self) -> Self:
        if self.address and not self.address.table.writable:
            raise ValueError(f"{self.address} cannot be written: an input needs holding:N or coil:N")
        return self


class Element(Model):
    """gain · Π(1 + lead·s) · e^(−delay·s) / (Π(1 + lag·s) · (unstable·s − 1) · integrator·s)"""

    source: Annotated[str, Field(alias="from", description="An input")]
    target: Annotated[str, Field(alias="to", description="An output")]
    gain: Annotated[Amount, Field(description="Output units per input unit")]
    lags: Annotated[Lags, Field(description="Each a factor 1/(1 + T·s)")] = ()
    leads: Annotated[Leads, Field(description="Each a factor 1 + T·s")] = ()
    unstable: Annotated[TimeConstant | None, Field(description="A factor 1/(T·s − 1)")] = None
    integrator: Annotated[TimeConstant | None, Field(description="A factor 1/(T·s)")] = None
    delay: Annotated[Time, Field(description="Dead time")] = 0.0

    @model_validator(mode="after")
    def _is_proper(self) -> Self:
        if len(self.leads) > len(self.lags) + bool(self.unstable) + bool(self.integrator):
            raise ValueError("has more leads than lags, so a step would give an infinite output: add a lag")
        return self


class Plant(Model):
    format: Format
    model: Annotated[str, AfterValidator(str.lower), Field(description="transfer_matrix or a named process")]
    parameters: dict[str, Any] = Field({}, description="Of a named process; plantsim checks them")
    inputs: dict[str, Input] = Field({}, description="What a controller or a test writes")
    outputs: dict[str, Signal] = Field({}, description="What instruments measure")
    elements: tuple[Element, ...] = ()
    faults: dict[str, Any] = Field({}, description="In force from the start; plantsim checks them")

    @property
    def signals(self) -> dict[str, Signal]:
        """The inputs, then the outputs."""
        return {**self.inputs, **self.outputs}

    @property
    def registers(self) -> dict[str, Register]:
        """Every signal's Modbus address, whether given or by default."""
        return {
            name: _register(signal, index, table)
            for table, signals in ((Table.HOLDING, self.inputs), (Table.INPUT, self.outputs))
            for index, (name, signal) in enumerate(signals.items())
        }


def _register(signal: Signal, index: int, table: Table) -> Register:
    return signal.address or Register(table, 2 * index)


def read_plant(path: Path) -> Plant:
    """Raises BadInput with all that is wrong. A named process's own names are left for plantsim to check."""
    problems: list[Problem] = []
    plant = check_plant(read_yaml(path, problems), problems)
    raise_any(problems)
    assert plant is not None
    return plant


def check_plant(tree: Map, problems: list[Problem]) -> Plant | None:
    """Adds all that is wrong to `problems`. Elements come out with their signals spelled as declared."""
    tree = tree.lowered()
    for key, most in (("inputs", MOST_SIGNALS), ("outputs", MOST_SIGNALS), ("elements", MOST_ELEMENTS)):
        if isinstance(tree.get(key), Map | Seq) and len(tree[key]) > most:
            problems.append(Problem(tree.places[key], key, f"has more than the limit of {most:,}"))
            return None
    for key in ("parameters", "inputs", "outputs", "elements", "faults"):
        if tree.get(key) is None:
            tree.pop(key, None)
    inputs, outputs = (_mapping(tree, key) for key in ("inputs", "outputs"))
    problems += _misplaced_sections(tree)
    problems += _bad_names(inputs, outputs)
    problems += _overlaps(inputs, outputs)
    _connect(tree, inputs, outputs, problems)
    return validate(Plant, tree, problems)


def _mapping(tree: Map, key: str) -> Map:
    return section if isinstance(section := tree.get(key), Map) else Map(tree.place)


def _misplaced_sections(tree: Map) -> Iterator[Problem]:
    if not isinstance(model := tree.get("model"), str):
        return
    matrix = model.lower() == TRANSFER_MATRIX
    if tree.get(unwanted := "parameters" if matrix else "elements"):
        yield Problem(tree.places[unwanted], unwanted, f"do not apply to the model {shown(model)}")
    for key in ("inputs", "outputs", "elements") if matrix else ():
        if not tree.get(key):
            yield Problem(place_of(tree, [key]), key, f"{TRANSFER_MATRIX} needs at least one")


def _bad_names(inputs: Map, outputs: Map) -> Iterator[Problem]:
    taken = {name.lower() for name in inputs}
    for key, section in (("inputs", inputs), ("outputs", outputs)):
        for name, place in section.places.items():
            if not 0 < len(name) <= MOST_NAME or not name.isprintable():
                yield Problem(place, key, f"a name needs 1 to {MOST_NAME} printable characters")
            elif section is outputs and name.lower() in taken:
                yield Problem(place, f"{key}.{name}", "is also the name of an input")


def _overlaps(inputs: Map, outputs: Map) -> Iterator[Problem]:
    owners: dict[Register, str] = {}
    sections = (("inputs", inputs, Input, Table.HOLDING), ("outputs", outputs, Signal, Table.INPUT))
    for key, section, kind, table in sections:
        for index, (name, entry) in enumerate(section.items()):
            if not isinstance(entry, Map) or (signal := validate(kind, entry, [])) is None:
                continue
            first = _register(signal, index, table)
            for number in range(first.number, first.number + signal.width):
                register = Register(first.table, number)
                if (owner := owners.setdefault(register, name)) != name:
                    cause = f"{register} is already part of {owner}: give one of them another address"
                    yield Problem(section.places[name], f"{key}.{name}", cause)
                    break


def _connect(tree: Map, inputs: Map, outputs: Map, problems: list[Problem]) -> None:
    if not isinstance(elements := tree.get("elements"), Seq):
        return
    for end, kind, signals in (("from", "input", inputs), ("to", "output", outputs)):
        spelled = {name.lower(): name for name in signals}
        for number, element in enumerate(elements, 1):
            for key, name in element.items() if isinstance(element, Map) and signals else ():
                if key.lower() != end or not isinstance(name, str):
                    continue
                if name.lower() in spelled:
                    element[key] = spelled[name.lower()]
                else:
                    hint = did_you_mean(name, signals) if len(problems) < 100 else ""
                    cause = f"{shown(name)} is not an {kind}{hint}"
                    problems.append(Problem(element.places[key], f"elements[{number}].{end}", cause))


def format_plant(plant: Plant) -> str:
    """YAML that `read_plant` reads back, with times to six figures."""
    return yaml.safe_dump(_plain(plant), sort_keys=False, default_flow_style=None, allow_unicode=True)


def _plain(value: Any, times: bool = False) -> Any:
    match value:
        case Model():
            return {
                field.alias or name: _plain(
                    getattr(value, name), isinstance(value, Element) and name != "gain"
                )
                for name, field in type(value).model_fields.items()
                if name in value.model_fields_set and getattr(value, name) is not None
            }
        case Register():
            return str(value)
        case Datatype() | Order():
            return value.name.lower() if isinstance(value, Datatype) else value.name
        case Mapping():
            return {key: _plain(item) for key, item in value.items()}
        case tuple() | list():
            return [_plain(item, times) for item in value]
    return format_duration(value) if times and isinstance(value, float) else value
