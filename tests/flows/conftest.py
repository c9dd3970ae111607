import pytest

from flows.server import local_server


@pytest.fixture(scope="package")
def api(tmp_path_factory):
    """It stops when the flows' tests end, since even an idle server keeps a core busy a twentieth of the time."""
    home = tmp_path_factory.mktemp("server")
    with local_server(home / "log", home=home) as url:
        yield url
