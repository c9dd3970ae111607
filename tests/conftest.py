import gc
import os
import shutil
from datetime import date

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from flows.environment import prepare_environment
from onwing.simulation.airline import write_airline
from onwing.simulation.truth import Scenario
from tasks.catalogue import TABLES
from tasks.runtime import http_retries
from tasks.warehouse import layout, staging
from tests.support import cli, playground, reference
from tests.tasks.subjects.alerts.troubled_fleet import write_troubled_fleet

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The slowest files start first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.parent.name != "flows" and item.path.name != "test_night.py")
    for item in items:
        if {"airline", "demo", "real_sdrs", "awkward", "troubled"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    """The modules and the collected tests are never garbage, and pytest would have them searched again and again."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _no_outside_prefect(tmp_path_factory):
    """A developer's own Prefect server, cluster or webhook must never hear from the tests."""
    for name in [name for name in os.environ if name.startswith(("PREFECT_", "ONWING_WEBHOOK", "ONWING_DASK"))]:
        del os.environ[name]
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect-home"))
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["NO_PROXY"] = "127.0.0.1"
    prepare_environment()


@pytest.fixture(scope="session", autouse=True)
def _one_empty_warehouse(tmp_path_factory):
    """Declaring the tables takes longer than most tests do, so new warehouses are copies of the first."""
    folder = tmp_path_factory.mktemp("empty")

    def create_or_copy(path, tables):
        assert tables == TABLES
        first = folder / f"format-{layout.FORMAT_VERSION}.duckdb"  # some tests pose as a later release
        if not first.exists():
            layout.create_empty(path, tables)
            shutil.copyfile(path, first)
        shutil.copyfile(first, path)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(staging, "create_empty", create_or_copy)
        yield


@pytest.fixture(autouse=True)
def _no_waiting_between_attempts(monkeypatch):
    monkeypatch.setattr(http_retries, "FIRST_WAIT_SECONDS", 0)


@pytest.fixture
def project(tmp_path):
    return playground(tmp_path / "it's a [project]")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = os.environ.get("ONWING_CHROMIUM") or shutil.which("chromium")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH or in ONWING_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


def made_once(tmp_path_factory, name, make):
    """A project that all the workers of this run share, so no test may change it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
    with FileLock(folder.with_suffix(".lock")):
        if not folder.with_suffix(".made").exists():
            make(folder)
            folder.with_suffix(".made").touch()
    return playground(folder)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    def make(folder):
        result = cli("demo", folder)
        assert result.exit_code == 0, result.output
        folder.with_suffix(".said").write_text(result.stdout)

    project = made_once(tmp_path_factory, "demo", make)
    project.output = project.root.with_suffix(".said").read_text()
    return project


@pytest.fixture(scope="session")
def airline(tmp_path_factory):
    def make(folder):
        write_airline(folder, Scenario(aircraft=120, years=8, seed=3, parts=40, last_day=date(2025, 12, 31)))
        playground(folder).run()

    return made_once(tmp_path_factory, "airline", make)


@pytest.fixture(scope="session")
def real_sdrs(tmp_path_factory):
    def make(folder):
        project = playground(folder)
        for path in reference("sdr").iterdir():
            project.put(path.name, path)
        project.run()

    return made_once(tmp_path_factory, "sdr", make)


@pytest.fixture(scope="session")
def troubled(tmp_path_factory):
    return made_once(tmp_path_factory, "troubled", write_troubled_fleet)
