import pytest

from tests.gateway.rig import make_image, serving


@pytest.fixture
async def rig(tmp_path):
    async with serving(make_image(tmp_path)) as rig:
        yield rig
