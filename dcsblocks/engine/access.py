"""The `opcua` section of a controller file: where the gateway listens, and for whom."""

from typing import Annotated

from pydantic import Field

from dcsblocks.files.schema import Listen, Model, any_case
from dcsblocks.files.values import HostPort


class OpcUa(Model):
    listen: Annotated[Listen, Field(description="HOST:PORT of the gateway")] = HostPort("127.0.0.1", 4840)
    anonymous: Annotated[
        str,
        any_case("none", "view", "operator", "supervisor", "engineer"),
        Field(description="Rights without a login: none, view, operator, supervisor or engineer"),
    ] = "view"
