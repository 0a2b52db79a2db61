"""What a controller file says about devices and channels. Imports no protocol library."""

import re
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import Field, model_validator

from dcsblocks.files.registers import Datatype, Order, Register, parse_register
from dcsblocks.files.schema import Integer, Model, PositiveSeconds, any_case
from dcsblocks.files.tree import Map
from dcsblocks.files.values import parse_host_port, shown

MODBUS_PORT = 502
_PATHS = "server_certificate", "certificate", "private_key", "password_file"
SECURITY_KEYS = *_PATHS, "user"


class Device(Model):
    driver: Annotated[str, any_case("modbus", "opcua"), Field(description="modbus or opcua")]
    address: Annotated[str, Field(description="HOST:PORT, or opc.tcp://HOST:PORT")]
    unit: Annotated[Integer, Field(ge=0, le=255, description="Modbus unit")] = 1
    timeout: Annotated[PositiveSeconds, Field(description="Silence after which the device is down")] = 1.0
    server_certificate: Annotated[
        str, Field(description="OPC UA: the device's certificate; turns encryption on")
    ] = ""
    certificate: Annotated[str, Field(description="OPC UA: the driver's; by default this account's own")] = ""
    private_key: Annotated[str, Field(description="OPC UA: the file with the key of `certificate`")] = ""
    user: Annotated[str, Field(description="OPC UA: the name to log in with")] = ""
    password_file: Annotated[str, Field(description="OPC UA: a private file with the user's password")] = ""

    @model_validator(mode="wrap")
    @classmethod
    def _paths_from_the_file(cls, data: Any, handler: Any) -> Any:
        if not isinstance(data, Map):
            return handler(data)
        folder = Path(data.place.file).absolute().parent
        return handler(
            {
                key: str(folder / value)
                if key.lower() in _PATHS and value and isinstance(value, str)
                else value
                for key, value in data.items()
            }
        )

    @model_validator(mode="after")
    def _security_is_whole(self) -> Self:
        if given := [key for key in SECURITY_KEYS if getattr(self, key)]:
            if self.driver != "opcua":
                raise ValueError(f"{given[0]} is for the opcua driver: Modbus has no security")
            if not self.server_certificate:
                raise ValueError(f"{given[0]} needs server_certificate, the device's, for an encrypted link")
        for one, other in (("user", "password_file"), ("certificate", "private_key")):
            if (one in given) != (other in given):
                raise ValueError(f"give both {one} and {other}, or neither")
        return self

    @model_validator(mode="after")
    def _address_suits_driver(self) -> Self:
        if self.driver == "modbus":
            parse_host_port(self.address, MODBUS_PORT)
        elif (url := urlsplit(self.address)).scheme != "opc.tcp" or not url.hostname or not url.port:
            raise ValueError(f"{shown(self.address)} is not a URL such as opc.tcp://127.0.0.1:4841")
        elif url.username:
            raise ValueError("the address may hold no user name or password")
        return self


class Channel(NamedTuple):
    """One value exchanged with a device. Outputs are read too, for their read-back."""

    tag: str
    device: str  # in lower case, as are the keys of every mapping of devices
    address: Register | str  # a NodeId for OPC UA
    output: bool
    digital: bool = False
    datatype: Datatype = Datatype.FLOAT32
    order: Order = Order.ABCD

    @property
    def width(self) -> int:
        """How many Modbus registers or bits it takes."""
        return (
            1 if isinstance(self.address, Register) and self.address.table.bits else self.datatype.registers
        )


def parse_address(device: Device, text: str, output: bool, digital: bool) -> Register | str:
    """A channel's address on its device. Raises ValueError."""
    if device.driver == "opcua":
        if not re.fullmatch(r"(ns=\d{1,5};)?(i=\d+|s=.+|g=[-0-9a-fA-F]{36}|b=.+)", text):
            raise ValueError(f"{shown(text)} is not a NodeId such as ns=2;s=y")
        return text
    register = parse_register(text)
    if output and not register.table.writable:
        raise ValueError(f"{register} cannot be written: an output needs holding:N or coil:N")
    if register.table.bits and not digital:
        raise ValueError(f"{register} is one bit: an analog point needs input:N or holding:N")
    return register
