import pytest

from tests.harness import need_gnuradio


@pytest.fixture(scope="session", autouse=True)
def python():
    return need_gnuradio()
