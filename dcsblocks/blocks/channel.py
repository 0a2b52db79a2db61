"""What the field channels share."""

from typing import Annotated, ClassVar

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.parameters import Fixed
from dcsblocks.files.registers import Datatype, Order
from dcsblocks.files.schema import by_name


class Channel(Block):
    """The engine puts the field's value in the field named `reads`, and sends the one named `writes`."""

    reads: ClassVar[str]
    writes: ClassVar[str] = ""  # NaN there sends nothing
    digital: ClassVar[bool] = False

    device: Annotated[str, Fixed("Name of the device")] = ""
    address: Annotated[str, Fixed("Modbus address or OPC UA NodeId")] = ""
    datatype: Annotated[
        Datatype | None, by_name(Datatype), Fixed("Modbus: float32 if analog, uint16 if digital")
    ] = None
    order: Annotated[Order, by_name(Order), Fixed("Modbus byte order")] = Order.ABCD

    attached: bool  # a real or simulated field stands behind this channel
