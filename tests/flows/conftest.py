import pytest

from flows.server import local_server


@pytest.fixture(scope="session")
def api(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    with local_server(folder / "log", home=folder) as url:
        yield url
