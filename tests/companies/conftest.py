import pytest

from tests.companies.fake_fmp import FakeFmp


@pytest.fixture
def fmp():
    server = FakeFmp()
    yield server
    server.shutdown()
    server.server_close()
