import pytest

from flows.server import local_server


@pytest.fixture(scope="session")
def server_home(tmp_path_factory):
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="session")
def api(server_home):
    with local_server(server_home / "log", home=server_home) as url:
        yield url
