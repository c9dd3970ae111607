"""Finding the Prefect API where Prefect finds it, and what importing the flows changes in a process."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

URL = "http://127.0.0.1:1/api"
ASK = "import sys; from flows.environment import configured_api; print(configured_api(), 'prefect' in sys.modules)"


def found_in(folder):
    environment = os.environ | {"PREFECT_HOME": str(folder)}
    return subprocess.check_output([sys.executable, "-c", ASK], cwd=folder, env=environment, text=True).split()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("prefect.toml", f"api.url = '{URL}'"),
        (".env", f"PREFECT_API_URL={URL}"),
        ("pyproject.toml", f"[tool.prefect.api]\nurl = '{URL}'"),
        ("profiles.toml", f"active = 'mine'\n[profiles.mine]\nPREFECT_API_URL = '{URL}'"),
    ],
)
def test_each_of_prefects_sources_is_read(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert found_in(tmp_path) == [URL, "True"]


def test_prefect_is_not_imported_where_nothing_configures_it(tmp_path):
    (tmp_path / "pyproject.toml").write_text("[project]\ndependencies = [\n  'prefect>=3',\n]")
    (tmp_path / ".env").write_text("COLOUR=red")
    assert found_in(tmp_path) == ["None", "False"]


@pytest.mark.parametrize(("variables", "is_tuned"), [({"PREFECT__FLOW_RUN_ID": "any"}, True), ({}, False)])
def test_only_a_process_that_prefect_started_for_a_run_has_its_allocators_tuned(variables, is_tuned):
    environment = os.environ | {"_RJEM_MALLOC_CONF": "narenas:4"} | variables
    ask = "import flows, os; print(os.environ['_RJEM_MALLOC_CONF'])"
    inherited, *added = (
        subprocess.check_output([sys.executable, "-c", ask], env=environment, text=True).strip().split(",")
    )
    assert (inherited, bool(added)) == ("narenas:4", is_tuned)
