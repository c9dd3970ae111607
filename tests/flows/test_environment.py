"""Finding the Prefect API where Prefect finds it."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

URL = "http://127.0.0.1:1/api"
ASK = "from flows.environment import configured_api; print(configured_api())"


def found_in(folder):
    environment = os.environ | {"PREFECT_HOME": str(folder)}
    return subprocess.check_output([sys.executable, "-c", ASK], cwd=folder, env=environment, text=True).strip()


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
    assert found_in(tmp_path) == URL


def test_files_that_name_no_api_configure_none(tmp_path):
    (tmp_path / "pyproject.toml").write_text("[project]\ndependencies = [\n  'prefect>=3',\n]")
    (tmp_path / ".env").write_text("COLOUR=red")
    assert found_in(tmp_path) == "None"
