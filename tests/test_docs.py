"""The manual's examples work, and its references are whole."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest
from pydantic import BaseModel

from onwing.cli import app
from schemas import settings
from schemas.sections import coverage, operations, risk, task_catalogue
from tests.support import ROOT, cli

PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def examples(name, language):
    found = re.findall(f"```{language}\n(.*?)```", page(name), re.DOTALL)
    assert found
    return found


def test_the_settings_page_is_valid_and_names_every_setting():
    settings.Settings.model_validate(tomllib.loads("\n".join(examples("settings.md", "toml"))))
    sections = {
        found
        for module in (settings, coverage, operations, task_catalogue, risk)
        for found in vars(module).values()
        if isinstance(found, type) and issubclass(found, BaseModel) and found is not settings.ReadOptions
    }
    names = {name for section in sections for name in section.model_fields}
    assert names - set(re.findall(r"\w+", page("settings.md"))) == set()


def test_the_commands_page_names_every_command_and_its_example_runs(demo, tmp_path, monkeypatch, capsys):
    commands = {command.name or command.callback.__name__ for command in app.registered_commands}
    assert commands == set(re.findall(r"^\| `([\w-]+)", page("commands.md"), re.MULTILINE))
    shutil.copytree(demo.root, tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    exec(examples("commands.md", "python")[0], {})
    assert capsys.readouterr().out.startswith("ok ok ")


@pytest.mark.slow
def test_the_commands_pages_table_goes_to_a_plot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pumps.csv").write_text(examples("commands.md", "csv")[0])
    said = cli(*shlex.split(examples("commands.md", "sh")[0])[1:]).stdout
    assert ("Read 10 failures and 13 suspensions" in said, "The groups differ" in said) == (True, True)
    assert (tmp_path / "pumps.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_walk_to_a_first_decision_says_what_the_commands_print(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed, quoted = [], 0
    for language, text in re.findall(r"```(\w+)\n(.*?)```", page("first-decision.md"), re.DOTALL):
        if language in ("csv", "toml"):
            with (tmp_path / ("pumps.csv" if language == "csv" else "fleet/onwing.toml")).open("a") as file:
                file.write(text)
        elif language == "sh":
            for command, *words in map(shlex.split, text.splitlines()):
                printed = cli(*words).stdout.splitlines() if command == "onwing" else [shutil.copy(*words)]
        else:
            assert set(text.splitlines()) <= {line.strip() for line in printed}
            quoted += 1
    assert quoted == 3


def test_the_columns_page_shows_what_map_prints_and_writes(project, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    printed = cli("map", project.put("pool.csv", examples("columns.md", "csv")[0]).root).stdout
    assert set(examples("columns.md", "text")[0].splitlines()) <= {line.strip() for line in printed.splitlines()}
    cli("map", project.root, "--write")
    assert tomllib.loads((project.root / "onwing.toml").read_text()) == tomllib.loads(examples("columns.md", "toml")[0])


def test_every_link_leads_somewhere():
    for source in PAGES:
        for target, anchor in re.findall(r"\]\(([^):#]+)(?:#(.*?))?\)", source.read_text("utf-8")):
            path = source.parent / target
            assert path.exists(), f"{source.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
                assert anchor in anchors, f"{source.name}: {anchor}"


def test_the_documented_queries_give_answers(demo):
    queries = re.findall(r"```sql\n(.*?)```", (ROOT / "docs/queries.md").read_text(), re.DOTALL)
    assert len(queries) == 10
    for query in queries:
        assert demo.frame(query).height, query


@pytest.mark.slow
def test_the_architecture_pages_trial_subject_needs_one_folder_one_schema_and_one_list(project, tmp_path):
    source = tmp_path / "source"
    for package in ("onwing", "flows", "tasks", "analytics", "schemas"):
        shutil.copytree(ROOT / package, source / package)
    for example in examples("architecture.md", "python"):
        path = source / example.partition("\n")[0].removeprefix("# ")
        path.parent.mkdir(exist_ok=True)
        (path.parent / "__init__.py").touch()
        path.write_text(example)
    listing = source / "tasks/catalogue.py"
    added = "from tasks.subjects.restrictions.subject import RESTRICTIONS\n_LISTED = (\n    RESTRICTIONS,"
    listing.write_text(listing.read_text().replace("_LISTED = (", added))

    project.put("log.csv", "tail,date,ata,restriction\nN1,2025-01-05,21,yes\nN1,2025-01-09,32,yes\n").run()
    output = subprocess.check_output([sys.executable, "-m", "onwing", "run", project.root], cwd=source, text=True)
    assert ("N1 has had 2 restrictions." in output, "N1 is restricted most often." in output) == (True, True)
    assert project.rows("SELECT subject, value FROM results.history WHERE metric = 'restrictions'") == [("N1", 2)]
    assert "Restrictions by tail" in (project.root / "report.html").read_text()
    assert (project.root / "parquet/restrictions.parquet").exists()
