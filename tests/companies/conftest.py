import os

import pytest

from tests.companies.fake_fmp import FakeFmp

# A developer's own key must never send a test to the real service.
os.environ.pop("FMP_API_KEY", None)


@pytest.fixture
def fmp():
    server = FakeFmp()
    yield server
    server.shutdown()
    server.server_close()
