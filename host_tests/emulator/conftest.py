import os

import pytest

from zonelight_host.errors import ZonelightError
from zonelight_host.sim.image import find_image


@pytest.fixture(scope="session", autouse=True)
def image():
    try:
        return find_image()
    except ZonelightError as error:
        if os.environ.get("MICROPYTHON_UF2"):
            raise
        pytest.skip(str(error))
