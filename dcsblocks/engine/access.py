"""The `opcua` section of a controller file: where the gateway listens, and for whom."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from dcsblocks.files.hosts import is_loopback
from dcsblocks.files.schema import Listen, Model, Truth, any_case
from dcsblocks.files.values import HostPort


class OpcUa(Model):
    listen: Annotated[Listen, Field(description="HOST:PORT of the gateway")] = HostPort("127.0.0.1", 4840)
    anonymous: Annotated[
        str,
        any_case("none", "view", "operator", "supervisor", "engineer"),
        Field(description="Rights without a login: none, view, operator, supervisor or engineer"),
    ] = "view"
    encryption: Annotated[
        str,
        any_case("auto", "required", "optional"),
        Field(description="required, optional, or auto: optional on loopback or if insecure, else required"),
    ] = "auto"
    insecure: Annotated[
        Truth, Field(description="Allow unencrypted sessions and anonymous writes beyond loopback")
    ] = False

    @property
    def encrypted_only(self) -> bool:
        return self._guarded if self.encryption == "auto" else self.encryption == "required"

    @property
    def _guarded(self) -> bool:
        return not (self.insecure or is_loopback(self.listen.host))

    @model_validator(mode="after")
    def _safe_beyond_loopback(self) -> Self:
        risks = {
            f"anonymous: {self.anonymous}": self.anonymous not in ("none", "view"),
            "encryption: optional": self.encryption == "optional",
        }
        if self._guarded and (found := " and ".join(key for key, risky in risks.items() if risky)):
            raise ValueError(
                f"{self.listen} can be reached from other machines, which is unsafe with {found}: "
                "remove that, listen on 127.0.0.1, or add `insecure: true` under opcua"
            )
        return self
