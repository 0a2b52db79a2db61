import os

import pytest


def require(present, name):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed: run `make tools`")
