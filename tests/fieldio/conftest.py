import pytest

from dcsblocks.fieldio.drivers import driver_for
from tests.fieldio.devices import Unruly


@pytest.fixture
async def unruly():
    device = Unruly()
    await device.start()
    yield device
    device.stop()


@pytest.fixture
async def connected():
    drivers = []

    async def connect(device, channels):
        drivers.append(driver_for(device, channels))
        await drivers[-1].connect()
        return drivers[-1]

    yield connect
    for driver in drivers:
        await driver.close()
