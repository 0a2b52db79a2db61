"""The EngineeringUnits and EURange of an analog parameter."""

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.measured import Measured
from dcsblocks.blocks.parameters import EU, EU_RATE, EU_STEP, MINUTES, PERCENT, Param
from dcsblocks.blocks.struct import Field
from dcsblocks.engine.image import Point
from dcsblocks.engine.values import LARGEST
from dcsblocks.gateway.sampling import GOOD, Reading, Source, cell, double
from dcsblocks.gateway.stack import ua

_UNECE = "http://www.opcfoundation.org/UA/units/un/cefact"
# Codes of UNECE Recommendation 20. MIN is for durations alone, to tell them from a PV in "min".
_CODES = {
    "%": "P1",
    "ms": "C26",
    "s": "SEC",
    "bar": "BAR",
    "kPa": "KPA",
    "°C": "CEL",
    "degC": "CEL",
    "K": "KEL",
}
_OWN = (EU, EU_STEP, EU_RATE)


def engineering_units(point: Point, field: Field) -> ua.EUInformation:
    assert field.param
    unit = field.param.unit
    if unit in _OWN:
        own = point.texts.get("eudesc", "")
        unit = f"{own or 1}/min" if unit == EU_RATE else own
    code = "MIN" if field.param.unit == MINUTES else _CODES.get(unit)
    name = ua.LocalizedText(unit)
    return ua.EUInformation(_UNECE, int.from_bytes(code.encode()) if code else -1, name, name)


def has_range(kind: type[Block], param: Param) -> bool:
    """Otherwise EURange only says how large a number may be, and a percentage of it means nothing."""
    return _follows_pv(kind, param) or param.unit == PERCENT or param.high - param.low < LARGEST


def range_source(point: Point, kind: type[Block], param: Param) -> Source:
    def of_pv(low_bits: int, high_bits: int) -> Reading:
        low, high = double(low_bits), double(high_bits)
        return ua.Range(low, high) if param.unit == EU else ua.Range(
            max(low - high, param.low), high - low
        ), GOOD

    if _follows_pv(kind, param):
        ends = (cell(point, kind.parameters[name]) for name in ("pveulo", "pveuhi"))
        return Source(ua.VariantType.ExtensionObject, of_pv, *ends)
    low, high = (0.0, 100.0) if param.unit == PERCENT else (-LARGEST, LARGEST)
    fixed = ua.Range(float(max(low, param.low)), float(min(high, param.high)))
    return Source(ua.VariantType.ExtensionObject, lambda *_: (fixed, GOOD))


def _follows_pv(kind: type[Block], param: Param) -> bool:
    return param.unit in _OWN and issubclass(kind, Measured)
