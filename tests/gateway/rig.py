"""A real gateway over an image that the test changes by hand, in place of a scan."""

import asyncio
import contextlib
import math
import tempfile
import time
from pathlib import Path

from asyncua import Client, ua
from asyncua.ua.ua_binary import struct_from_binary

from dcsblocks.engine.build import build
from dcsblocks.engine.image import Image
from dcsblocks.engine.writes import WriteRefused, write
from dcsblocks.gateway.server import Gateway

POINTS = """
  PT1: {type: NUMERIC, pv: 3, pveulo: 0, pveuhi: 6, eudesc: bar}
  PC1: {type: PID, ptdesc: Header pressure, pv: PT1.PV, ctlactn: REVERSE, k: 1.3, t1: 210s, mode: AUTO, sp: 3}
  N1: {type: NUMERIC, pv: 0}
"""


def node_id(name):
    return ua.NodeId(name, 2)


def make_image(folder, points=POINTS, anonymous="supervisor", listen="127.0.0.1:0", top=""):
    path = folder / "controller.yaml"
    path.write_text(
        f"format: 1\nscan: 1s\nopcua: {{listen: '{listen}', anonymous: {anonymous}}}\n{top}\npoints:{points}"
    )
    program = build(path)
    image = Image(program.layout, program.memory)
    image.system.fresh_until, image.system.changed_at = math.inf, time.time()
    for point in image.layout.points.values():
        if point.type_name == "NUMERIC":
            image.block(point).start(1 / 60)
    return image


class Rig:
    def __init__(self, image, state=None, commands=None):
        self.image = image
        self.state = state or tempfile.TemporaryDirectory()
        self.gateway = Gateway(image, self.submit, Path(self.state.name), commands)

    async def submit(self, writes, writer):
        answers = []
        with self.image:
            for name, value in writes:
                try:
                    answers.append(write(self.image, name, value, writer))
                except WriteRefused as refusal:
                    answers.append(refusal)
        return answers

    def set(self, name, value):
        point, field = self.image.layout.locate(name)
        with self.image:
            field.set(self.image.memory, point.offset, value)

    def get(self, name):
        return self.image.get(*self.image.layout.locate(name))

    def node(self, name):
        return self.client.get_node(node_id(name))

    async def read(self, name):
        return await self.node(name).read_data_value(raise_on_bad_status=False)

    def connect(self):
        return Client(self.gateway.url, timeout=30, watchdog_intervall=3600)


@contextlib.asynccontextmanager
async def serving(image, state=None, commands=None):
    rig = Rig(image, state, commands)
    async with rig.gateway, rig.connect() as rig.client:
        yield rig


async def until(condition):
    """Await the condition until it gives something true, and return that."""
    async with asyncio.timeout(30):
        while not (result := await condition()):
            await asyncio.sleep(0.01)
    return result


async def ask(client, service, **parameters):
    """One request as it is, with none of the client library's help."""
    request = getattr(ua, f"{service}Request")()
    for name, value in parameters.items():
        setattr(request.Parameters, name, value)
    data = await client.uaclient.protocol.send_request(request)
    response = struct_from_binary(getattr(ua, f"{service}Response"), data)
    return getattr(response, "Parameters", response)


class Watch:
    """A subscription whose Publish requests the test sends itself."""

    @classmethod
    async def create(cls, client, interval=10, keep_alive=3, lifetime=100_000, most=0):
        self = cls()
        self.client = client
        self.granted = await ask(
            client,
            "CreateSubscription",
            RequestedPublishingInterval=interval,
            RequestedMaxKeepAliveCount=keep_alive,
            RequestedLifetimeCount=lifetime,
            MaxNotificationsPerPublish=most,
            PublishingEnabled=True,
        )
        self.id = self.granted.SubscriptionId
        return self

    async def ask(self, service, **parameters):
        return await ask(self.client, service, SubscriptionId=self.id, **parameters)

    async def add(self, *names, sampling=0, queue=1, oldest=True, deadband=None):
        chosen = deadband and ua.DataChangeFilter(ua.DataChangeTrigger.StatusValue, *deadband)
        items = [
            ua.MonitoredItemCreateRequest(
                ua.ReadValueId(node_id(name), ua.AttributeIds.Value),
                ua.MonitoringMode.Reporting,
                ua.MonitoringParameters(handle, sampling, chosen, queue, oldest),
            )
            for handle, name in enumerate(names)
        ]
        both = ua.TimestampsToReturn.Both
        return (await self.ask("CreateMonitoredItems", ItemsToCreate=items, TimestampsToReturn=both)).Results

    async def publish(self):
        self.last = await ask(self.client, "Publish")
        return [
            item.Value
            for data in self.last.NotificationMessage.NotificationData
            for item in data.MonitoredItems
        ]

    async def news(self):
        async with asyncio.timeout(30):
            while not (values := await self.publish()):
                pass
        return values

    async def settle(self):
        """All that comes before two keep-alives in a row, by when the present image has been sampled."""
        values, quiet = [], 0
        while quiet < 2:
            more = await self.publish()
            values, quiet = values + more, 0 if more else quiet + 1
        return values


def plain(values):
    return [value.Value.Value for value in values]
