"""People read EI-NAF, and programs EINAF."""

import re
from datetime import date

import pytest

from tasks.subjects.narratives import alerts
from tests.onwing.explorer.support import Explorer
from tests.support import AS_OF, cli, flying, playground, webhook

STORED = re.compile(r"EINA[A-Z]")
CLASSIC = "method = 'classic'"


def irish_fleet(folder):
    """EI-NAF was EI-NAA, and has a repeat defect. EI-NAZ is not in the roster."""
    roster = (
        "tail,operator,model,serial_number,retired_on\n"
        "EI-NAA,EIN,A320,101,2024-12-31\nEI-NAF,EIN,A320,101,\nEI-NAG,EIN,A320,102,\n"
    )
    defects = "".join(f"EI-NAF,2025-12-{day},21,PACK 1 OVERHEAT\n" for day in (18, 22, 26, 30))
    return playground(folder).put_feeds(
        {
            "aircraft": roster,
            "utilization": flying(date(2025, 10, 1), AS_OF, ("EI-NAF", "EI-NAG")),
            "logbook": f"tail,date,ata,discrepancy\nEI-NAZ,2025-10-02,25,SEAT TORN\n{defects}",
        }
    )


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    project = irish_fleet(tmp_path_factory.mktemp("irish"))
    with webhook(project, CLASSIC) as project.messages:
        project.output = cli("run", project.root, "--as-of", AS_OF).stdout
    return project


@pytest.fixture(scope="module")
def explorer(night):
    return Explorer(night)


def test_what_is_stored_has_no_hyphen(night):
    assert night.rows("SELECT subject, tail FROM results.alerts WHERE kind = 'repeat_defect'") == [("EINAF", "EINAF")]


def test_the_summary_paints_advice_alerts_and_warnings(night):
    for words in ("keeps coming back on EI-NAF", "EI-NAF has repeated", "EI-NAZ (1 records)"):
        assert words in night.output


@pytest.mark.parametrize(
    "read",
    [
        pytest.param(lambda night: night.output, id="run"),
        pytest.param(lambda night: cli("status", night.root).stdout, id="status"),
        pytest.param(lambda night: (night.root / "report.html").read_text("utf-8"), id="report"),
        pytest.param(lambda night: night.messages[0]["text"], id="webhook"),
    ],
)
def test_the_nights_outputs_show_only_painted_tails(night, read):
    shown = read(night)
    assert "EI-NAF" in shown
    assert STORED.findall(shown) == []


@pytest.mark.parametrize(
    "address",
    ["/", "/tails", "/tails/EINAF", "/tails/EI-NAF", "/sections/alerts", "/records/logbook?tail=EI-NAF", "/alerts"],
)
def test_the_explorer_shows_only_painted_tails(explorer, address):
    page = explorer.page(address)
    assert page.says("EI-NAF")
    assert STORED.findall(page.text) == []


def test_an_alerts_page_is_titled_with_the_painted_tail(night, explorer):
    alert_id = night.value("SELECT alert_id FROM results.alerts WHERE kind = 'repeat_defect'")
    assert explorer.page(f"/alerts/{alert_id}").says("Repeat defect alert on EI-NAF")


@pytest.mark.parametrize("asked", ["EI-NAF", "einaf"])
def test_either_spelling_finds_the_aircraft_and_its_alert(explorer, asked):
    page = explorer.page("/search", q=asked)
    assert page.link("EI-NAF") == "/tails/EINAF"
    assert "Alert" in [row["Kind"] for row in page.tables["Names"].rows]


def test_a_sentence_links_to_the_tail_that_it_paints(explorer):
    mentioned = explorer.published.latest().directory.mentioned_in("Engine 7 on EI-NAG is due.")
    assert [thing.key for thing in mentioned] == ["EINAG"]


def test_an_alert_whose_sentence_changes_is_no_news(tmp_path, monkeypatch):
    project = irish_fleet(tmp_path)
    with webhook(project, CLASSIC) as messages:
        with monkeypatch.context() as earlier:
            earlier.setattr(alerts, "painted", str)
            (before,) = project.run().alerts
        (after,) = project.run(date(2026, 1, 1)).alerts
    assert before["message"].startswith("EINAF")
    assert after["message"].startswith("EI-NAF")
    assert (after["alert_id"], after["state"]) == (before["alert_id"], "continuing")
    assert len(messages) == 1
