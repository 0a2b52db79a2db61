"""The parts of a controller file that only `dcsblocks run` uses."""

from typing import Annotated

from pydantic import Field

from dcsblocks.files.schema import Integer, Listen, Model, PositiveSeconds, Seconds


class Restart(Model):
    warm: Annotated[Seconds, Field(description="After a longer outage, loops come up in MAN")] = 600.0
    checkpoint: Annotated[PositiveSeconds, Field(description="Time between checkpoints")] = 2.0


class Realtime(Model):
    priority: Annotated[
        Integer, Field(ge=0, le=99, description="SCHED_FIFO priority of the scan; 0 is off")
    ] = 50
    cpu: Annotated[Integer | None, Field(ge=0, le=4095, description="The CPU to pin the scan to")] = None


class Metrics(Model):
    listen: Annotated[Listen, Field(description="HOST:PORT for Prometheus")]
