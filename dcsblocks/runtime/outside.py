"""Tells systemd and Prometheus how the controller is."""

import asyncio
import contextlib
import os
import socket
from collections.abc import Callable, Iterator

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from dcsblocks.engine.image import Image
from dcsblocks.files.errors import BadInput
from dcsblocks.files.values import HostPort


def notify(message: str) -> None:
    """systemd's notification protocol: one datagram."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender, contextlib.suppress(OSError):
            sender.setblocking(False)
            sender.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


async def feed_watchdog(image: Callable[[], Image]) -> None:
    """Only while scans run, so that systemd steps in if restarting the scan does not help."""
    interval = int(os.environ.get("WATCHDOG_USEC", 0)) / 4e6
    while interval:
        if not image().stale():
            notify("WATCHDOG=1")
        await asyncio.sleep(interval)


class _Health(Collector):
    def __init__(self, image: Callable[[], Image]) -> None:
        self.image = image

    def collect(self) -> Iterator[Metric]:
        image = self.image()
        system, point = image.system, image.layout.points["SYSTEM"]
        yield GaugeMetricFamily("dcsblocks_scanning", "1 while scans run on time", not image.stale())
        yield GaugeMetricFamily("dcsblocks_points", "Points configured", len(image.layout.points) - 1)
        yield GaugeMetricFamily(
            "dcsblocks_retaining", "0 while changes are not retained", not system.retain.fl
        )
        counters = {
            "scans": "scans",
            "overruns": "overruns",
            "restarts": "restarts",
            "revision": "online_changes",
        }
        times = {"period": "period", "exectime": "execution", "execmax": "execution_max"}
        times |= {"lateness": "lateness", "latemax": "lateness_max"}
        for name, metric in (counters | times).items():
            field = system.parameters[name]
            text, value = field.param.description if field.param else "", image.get(point, field)
            if name in counters:
                yield CounterMetricFamily(f"dcsblocks_{metric}", text, value)
            else:
                yield GaugeMetricFamily(f"dcsblocks_scan_{metric}_seconds", text, value / 1000)
        online = GaugeMetricFamily("dcsblocks_device_online", "1 while the device answers", labels=["device"])
        errors = CounterMetricFamily(
            "dcsblocks_device_errors", "Lost links and failed connections", labels=["device"]
        )
        for name in image.layout.settings.devices:
            health = getattr(image.block(point), f"health_{name}")
            online.add_metric([name], health.online and not image.stale())
            errors.add_metric([name], health.errors)
        yield from (online, errors)


def serve_metrics(listen: HostPort, image: Callable[[], Image]) -> None:
    registry = CollectorRegistry()
    registry.register(_Health(image))
    try:
        start_http_server(listen.port, listen.host, registry)
    except OSError as error:
        raise BadInput(f"cannot serve metrics on {listen}: {error.strerror}; change metrics.listen") from None
