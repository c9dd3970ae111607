"""A piece of a subject that raises costs only itself, shows in its place, and makes the night partial."""

import re
from contextlib import contextmanager
from datetime import timedelta
from itertools import pairwise
from types import SimpleNamespace

import polars as pl
import pytest

import onwing
from onwing.explorer.published import PublishedNight
from schemas.results.alert_candidates import Candidate, Evidence
from schemas.results.exposure import PartExposure
from tasks.analysis.declarations import Adviser, AlertKind, FleetFigures, Headline, Nature, ReportSection, Subject
from tasks.analysis.result_rows import rows_of
from tasks.analysis.runner import run_analysis
from tasks.catalogue import SUBJECTS
from tasks.deliver import first_screen, morning_report, summary
from tasks.report.blocks import grid
from tasks.report.columns import text
from tasks.report.rows import QueryRows
from tasks.runtime.project import Project
from tasks.subjects.alerts.subject import alerts_of
from tasks.subjects.components import advice as component_advice
from tasks.subjects.components import alerts as component_alerts
from tasks.subjects.exposure.subject import EXPOSURE
from tasks.subjects.history import figures
from tasks.subjects.task_intervals import proposals
from tests.support import AS_OF, as_csv, cli, flying, playground, webhook
from tests.workbench import Workbench

pytestmark = pytest.mark.slow

CLASSIC = 'method = "classic"'


def with_a_rogue_unit_and_a_stale_feed(project):
    days = [AS_OF - timedelta(day) for day in (200, 150, 100, 50, 0)]
    stays = [("P", "R1", "N1", on, off, "U", 20) for on, off in pairwise(days)]
    stays.append(("P", "R2", "N1", AS_OF, "", "", 0))
    project.put(
        "rogue.csv", as_csv([("pn", "sn", "tail", "installed_on", "removed_on", "removal_type", "hours"), *stays])
    )
    project.put("tasks.csv", "task,tail,date,finding\nT1,N1,2025-06-01,no\n")
    return project.put("flying.csv", flying(AS_OF - timedelta(300), AS_OF - timedelta(100)))


def on_nothing(*_):
    raise ZeroDivisionError("planted")


def sentences(_):
    yield "Half a finding."
    on_nothing()


def undrawable(_):
    rows = QueryRows(f"SELECT no_such_column FROM {PartExposure.__table__}", "1")
    return [grid("Undrawable", rows, [text("Nothing", "no_such_column")], PartExposure.__table__)]


BROKEN = Subject(
    analyses=EXPOSURE.analyses,
    headlines=(Headline("Broken", sentences),),
    sections=(
        ReportSection("unbuilt", "Unbuilt", ("exposure",), on_nothing),
        ReportSection("undrawn", "Undrawn", ("exposure",), undrawable),
    ),
    key_figures=(FleetFigures(on_nothing),),
    advisers=(Adviser(on_nothing),),
    refused_files=on_nothing,
)
PIECES = [
    "Broken headline",
    "Unbuilt section",
    "Undrawn section",
    "key figures on nothing",
    "advice on nothing",
    "advice on rogue_unit alerts",
    "list of refused files",
    "proposals folder",
    "history",
]


@contextmanager
def with_the_broken_subject():
    with pytest.MonkeyPatch.context() as patch:
        for module in (summary, morning_report, first_screen):
            patch.setattr(module, "SUBJECTS", (*SUBJECTS, BROKEN))
        yield patch


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    project, select = with_a_rogue_unit_and_a_stale_feed(playground(tmp_path_factory.mktemp("broken"))), figures._select
    with with_the_broken_subject() as patch, webhook(project, CLASSIC) as messages:
        patch.setattr(component_advice, "Response", on_nothing)
        patch.setattr(proposals, "template", on_nothing)
        patch.setattr(figures, "_select", lambda one: select(one) + " AND oops" * (one.metric == "removals_90_days"))
        result = cli("run", project.root, "--as-of", AS_OF)
    report = (project.root / "report.html").read_text()
    sections = dict(re.findall(r'<section id="(.*?)">(.*?)</section>', report, re.DOTALL))
    return SimpleNamespace(
        project=project, result=result, messages=messages, sections=sections, status=project.status()
    )


def test_the_night_is_partial(night):
    assert night.result.exit_code == 3
    assert night.project.value("SELECT status FROM audit.runs") == "partial"
    assert night.status["exit_code"] == 3


def test_each_failure_is_booked_once(night):
    booked = night.project.frame("SELECT step FROM audit.steps WHERE status = 'failed'")["step"]
    assert sorted(booked) == sorted(PIECES)


@pytest.mark.parametrize("piece", PIECES)
def test_each_failure_is_made_known(night, piece):
    assert f"{piece}: " in night.result.stdout
    assert piece in [problem["where"] for problem in night.status["failed"]]
    assert piece in [problem["where"] for message in night.messages for problem in message.get("problems", [])]
    assert f"<b>The {piece} " in night.sections["morning"]


def test_a_failure_shows_in_its_place(night):
    assert "ZeroDivisionError: planted" in night.sections["unbuilt"]
    assert "no_such_column" in night.sections["undrawn"]
    assert "This could not be worked out (ZeroDivisionError: planted)." in night.sections["findings"]
    assert "Half a finding." not in night.sections["findings"]
    assert "this list is not whole" in night.sections["morning"]


def test_the_rest_is_published(night):
    assert "P serial R1 came off 4 times" in night.sections["alerts"]
    assert "Look into P R1" in night.sections["morning"]
    assert pl.read_parquet(night.project.root / "parquet/alerts.parquet").height == 2
    assert "open_alerts" in night.project.frame("SELECT metric FROM results.history")["metric"]
    assert list((night.project.root / "proposals").iterdir()) == []


def test_the_explorer_opens_with_the_same_sections(night):
    with with_the_broken_subject():
        published = PublishedNight(Project.at(night.project.root))
    assert list(published.sections) == list(night.sections)
    assert "no_such_column" in published.sections["undrawn"].blocks[0].rows[0][1].text


def test_a_failure_of_the_outputs_alone_makes_the_night_partial(project):
    with with_the_broken_subject():
        assert onwing.run(project.root, AS_OF).exit_code == 3
    assert project.value("SELECT status FROM audit.runs") == "partial"


ALERTS = "SELECT * EXCLUDE (status, state, rank) FROM results.alerts WHERE kind = 'rogue_unit'"
RECORDS = "SELECT * EXCLUDE (status) FROM results.alert_records"
STATES = "SELECT kind, state, status, rank FROM results.alerts ORDER BY kind"


@pytest.mark.parametrize("broken", ["_rogue_message", "_removal_summary"], ids=["find", "records"])
def test_the_alerts_of_a_failed_finder_stay_as_they_were(project, monkeypatch, broken):
    with webhook(with_a_rogue_unit_and_a_stale_feed(project), CLASSIC) as messages:
        project.run()
        alerts, records = project.rows(ALERTS), project.rows(RECORDS)
        project.put("more.csv", flying(AS_OF - timedelta(99), AS_OF))
        with monkeypatch.context() as patch:
            patch.setattr(component_alerts, broken, on_nothing)
            failed = onwing.run(project.root, AS_OF + timedelta(1)).failed
        assert [problem.where for problem in failed] == ["rogue_unit_alerts"]
        assert project.rows(STATES) == [("rogue_unit", "continuing", "stale", 1), ("stale_feed", "cleared", "ok", None)]
        assert project.rows(ALERTS) == alerts
        assert project.rows(RECORDS) == records != []

        project.run(AS_OF + timedelta(2))
    assert project.rows(STATES)[0] == ("rogue_unit", "continuing", "ok", 1)
    assert [alert["kind"] for message in messages for alert in message["alerts"]].count("rogue_unit") == 1


def kind_on_the_same_events(name, **scope):
    def find(_):
        candidate = {"subject": name, "message": f"{name}.", "series": "defects", "observed": 5, "expected": 1} | scope
        return rows_of(Candidate, pl.DataFrame([candidate]))

    def records(_, alerts):
        event = {"alert_id": alerts["alert_id"][0], "feed": "logbook", "record_key": "a", "date": AS_OF, "tail": "N1"}
        return rows_of(Evidence, pl.DataFrame([event]))

    return AlertKind(name, find, records, reads=(), nature=Nature.RISE)


def test_an_alert_that_a_stale_one_stands_for_does_not_come_back_as_new():
    kinds = kind_on_the_same_events("broad"), kind_on_the_same_events("narrow", ata="21")
    steps, bench = alerts_of([Subject(alerts=kinds)]).analyses, Workbench()
    assert [run_analysis(step, bench._night, []).status for step in steps] == ["ok"] * 3
    with bench.inputs() as inputs:
        inputs.db.execute("UPDATE audit.alert_searches SET status = 'stale' WHERE kind = 'narrow'")
        run_analysis(steps[-1], bench._night, [])
        listed = inputs.frame("SELECT message, status FROM results.alerts").rows()
    assert listed == [("narrow. With the same cause: broad.", "stale")]
