import csv
import io
import json
import os
import pty
import re
import subprocess
import sys

import pytest

from schemas.feeds.catalogue import FEEDS
from tasks.runtime.project import Project
from tests.support import ALTIMETER, cli, playground


def test_the_demo_prints_findings_and_says_that_it_is_simulated(demo):
    assert "ELECTRIC-ALTIMETER: Weibull shape 0.70" in (demo.root / "report.html").read_text()
    actions = re.findall(r"^  \d+\. (.*)", demo.output, re.MULTILINE)
    after_the_events = [action for action in actions if "nvestigate the" not in action]
    assert actions[0].startswith("Investigate the in-flight shutdown")
    assert after_the_events[0].startswith("Reduce the interval of task SIM-26-002")
    assert "Weibull" not in demo.output
    assert str(demo.root / "report.html") in demo.output
    assert "simulated" in (demo.root / "report.html").read_text().partition("</title>")[0]


def test_simulated_records_never_join_real_ones(project):
    project.put("mine.csv", ALTIMETER)
    assert [cli(command, project.root).exit_code for command in ("demo", "simulate")] == [2, 2]
    assert [path.name for path in (project.root / "inbox").iterdir()] == ["mine.csv"]


@pytest.mark.slow
def test_init_gives_templates_that_are_recognised_and_overwrites_nothing(tmp_path):
    assert cli("init", tmp_path).exit_code == 0
    for feed in FEEDS:
        assert f"{feed}.csv: {feed} feed" in cli("check", tmp_path / "templates" / f"{feed}.csv").output
    result = cli("run", tmp_path)
    assert result.exit_code == 0
    assert "holds no records yet" in result.stdout
    (tmp_path / "onwing.toml").write_text("# mine")
    cli("init", tmp_path)
    assert (tmp_path / "onwing.toml").read_text() == "# mine"


def test_every_commented_example_in_the_settings_is_valid(tmp_path):
    cli("init", tmp_path)
    path = tmp_path / "onwing.toml"
    path.write_text(re.sub(r'(?m)^# (?=\[|[\w"]+ = )', "", path.read_text()))
    assert Project.at(tmp_path).settings().parts


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ("[ingest", "line 1"),
        ("[ingest]\ndate_ordr = 'dmy'", "ingest.date_ordr is not a setting"),
        ("[ingest]\nmax_bad_share = 5", "ingest.max_bad_share = 5"),
        ("[columns.components]\nA = 'huors'", "'huors' is not a column of components; use one of"),
        ("[values.components.removal_type]\nA = 'b'", "use one of unscheduled, scheduled"),
    ],
)
def test_wrong_settings_exit_with_2(project, settings, said):
    result = cli("run", project.configure(settings + "\n").root)
    assert result.exit_code == 2
    assert said in result.output


def test_wrong_usage_exits_with_2(tmp_path):
    assert "onwing init" in cli("run", tmp_path).output
    assert [cli(*words).exit_code for words in (["run", tmp_path], ["run", "--as-of", "soon"], ["sql"])] == [2, 2, 2]


def test_check_explains_and_changes_nothing(project):
    project.put("a.csv", "PN,SN,TSR,Bay\nA,1,5,x\nA,2,-5,x\n").put("b.csv", "pn,colour\n")
    result = cli("check", project.root / "inbox/a.csv")
    assert result.exit_code == 0
    for said in ("components feed", "TSR     hours", "Bay     (not loaded)", "line 3: hours -5.0 is below 0"):
        assert said in result.output
    assert cli("check", project.root / "inbox/b.csv").exit_code == 3
    assert [path.name for path in project.root.iterdir()] == ["inbox"]


def test_sql_keeps_text_as_text(demo):
    query = (
        "SELECT '=1+1' AS formula, '[red]x' || chr(27) AS markup, -1.5 AS number, 'inf'::DOUBLE AS ratio, NULL AS empty"
    )
    assert list(csv.reader(io.StringIO(cli("sql", demo.root, query, "--format", "csv").stdout)))[1][::2] == [
        "'=1+1",
        "-1.5",
        "",
    ]
    assert json.loads(cli("sql", demo.root, query, "--json").stdout) == [
        {"formula": "=1+1", "markup": "[red]x\x1b", "number": -1.5, "ratio": "Infinity", "empty": None}
    ]
    assert "[red]x\\x1b" in cli("sql", demo.root, query).stdout


def test_sql_is_read_only(demo, tmp_path):
    for query in ("DELETE FROM core.sdr", f"COPY core.sdr TO '{tmp_path}/x.csv'", f"FROM '{ALTIMETER}'", "SELEC", ""):
        assert cli("sql", demo.root, query).exit_code == 2
    assert not list(tmp_path.iterdir())


def test_status_reports_the_last_run(demo):
    found = json.loads(cli("status", demo.root, "--json").stdout)
    assert found["run_id"] == demo.value("SELECT max(run_id) FROM audit.runs")
    assert [feed["feed"] for feed in found["feeds"]] == list(FEEDS)
    assert "utilization" in cli("status", demo.root).stdout


def test_help_imports_nothing_heavy():
    probe = "import sys, onwing.cli; print({'polars', 'duckdb', 'numpy', 'prefect', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True).stdout.strip() == "set()"


def on_a_terminal(stream, *arguments):
    """What a command shows when `stream`, stdout or stderr, is a terminal."""
    screen, terminal = pty.openpty()
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, stream: terminal}
    with subprocess.Popen([sys.executable, "-m", "onwing", *arguments], env=os.environ | {"TERM": "xterm"}, **streams):
        os.close(terminal)
        shown = b""
        try:
            while block := os.read(screen, 4096):
                shown += block
        except OSError:  # how Linux reports that the other end has closed
            pass
    os.close(screen)
    return shown.decode()


@pytest.mark.slow
def test_bars_on_a_terminal_and_plain_logs_elsewhere(tmp_path):
    playground(tmp_path).put("a.csv", ALTIMETER)
    logged = cli("run", tmp_path).stderr
    assert "INFO merge: ok" in logged
    assert "\x1b" not in logged
    assert "\u2501" in on_a_terminal("stderr", "run", tmp_path)


@pytest.mark.slow
def test_csv_escapes_control_characters_only_on_a_terminal(project):
    project.put("log.csv", "tail,date,ata,discrepancy\nN1,2025-04-13,32,in \x1b[31mred\n").run()
    arguments = ["sql", project.root, "--csv", "SELECT discrepancy FROM core.logbook"]
    shown = on_a_terminal("stdout", *arguments)
    assert "[31mred" in shown
    assert "\x1b" not in shown
    piped = subprocess.run([sys.executable, "-m", "onwing", *arguments], capture_output=True, check=True)
    assert b"\x1b[31mred" in piped.stdout


def test_settings_in_a_legacy_code_page_are_read_with_a_warning(project, caplog):
    (project.root / "onwing.toml").write_bytes('\ntitle = "Süd"'.encode("cp1252"))
    assert Project.at(project.root).settings().title == "Süd"
    assert "line 2: not UTF-8" in caplog.text
