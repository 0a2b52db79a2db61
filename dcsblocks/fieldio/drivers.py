"""The driver for a device. Only the protocol library in use is imported."""

from collections.abc import Sequence

from dcsblocks.fieldio.base import Driver
from dcsblocks.fieldio.spec import Channel, Device


def driver_for(device: Device, channels: Sequence[Channel]) -> Driver:
    """`channels` are those of this device, in the order its values will have."""
    if device.driver == "modbus":
        from dcsblocks.fieldio.modbus import ModbusDriver

        return ModbusDriver(device, channels)
    from dcsblocks.fieldio.opcua import OpcUaDriver

    return OpcUaDriver(device, channels)
