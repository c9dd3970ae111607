import pytest

from flows.server import local_server


@pytest.fixture(scope="package")
def server_home(tmp_path_factory):
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="package")
def api(server_home):
    """It stops when the flows' tests end, since even an idle server keeps a core busy a twentieth of the time."""
    with local_server(server_home / "log", home=server_home) as url:
        yield url
