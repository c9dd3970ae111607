"""Work on alerts from the explorer's forms."""

import re

import pytest

from onwing.explorer.hosts import Hosts
from onwing.explorer.writers import Writers
from tests.onwing.explorer.support import Explorer, Page
from tests.tasks.subjects.alerts.troubled_fleet import DOOR, RAISED, alert_on, copy_of, work


@pytest.fixture(scope="module")
def fleet(troubled, tmp_path_factory):
    return copy_of(troubled, tmp_path_factory.mktemp("forms") / "fleet")


@pytest.fixture(scope="module")
def door(fleet):
    return alert_on(fleet, "repeat_defect", DOOR)


def entries(project):
    journal = project.root / "journal.jsonl"
    return journal.read_text("utf-8").splitlines() if journal.exists() else []


def send(explorer, alert_id, headers=None, **fields):
    return explorer.ask(f"/alerts/{alert_id}", "POST", data={"token": explorer.writers.token} | fields, headers=headers)


@pytest.mark.parametrize(
    ("headers", "fields"),
    [
        ({"Sec-Fetch-Site": "cross-site"}, {}),
        ({"Sec-Fetch-Site": "same-site"}, {}),
        ({"Origin": "http://127.0.0.1:8000"}, {}),
        ({"Origin": "null"}, {}),
        ({}, {"token": "guessed"}),
        ({"X-Forwarded-For": "192.0.2.7"}, {}),
    ],
)
def test_a_request_from_elsewhere_writes_nothing(fleet, door, headers, fields):
    before = entries(fleet)
    assert send(Explorer(fleet), door, headers, note="Forged", **fields).status_code == 403
    assert entries(fleet) == before


@pytest.mark.parametrize("hosts", [Hosts("0.0.0.0"), Hosts(also=("fleet.example",))])
def test_a_shared_explorer_has_forms_only_for_a_user_that_its_proxy_names(fleet, door, hosts):
    named, before = {"X-User": "zoë".encode()}, entries(fleet)
    plain, behind_a_proxy = Explorer(fleet, Writers(hosts)), Explorer(fleet, Writers(hosts, "X-User"))
    assert plain.page(f"/alerts/{door}").says("The forms are off")
    assert send(plain, door, named, note="Unasked").status_code == 403
    assert send(behind_a_proxy, door, note="Nameless").status_code == 403
    assert entries(fleet) == before
    assert send(behind_a_proxy, door, named, note="Named").status_code == 303
    assert work(fleet, door)["story"][-1]["who"] == "zoë"


def test_a_refused_form_keeps_what_was_typed(fleet, door):
    explorer, before = Explorer(fleet), entries(fleet)
    page = Page(send(explorer, door, fixed="A long account", on="2031-01-01"))
    assert page.status == 400
    assert page.says("Nothing was recorded. A fix cannot take effect after")
    assert page.says("A long account")
    assert send(explorer, door, note="x" * 70_000).status_code == 413
    assert send(explorer, "no-such-alert", note="x").status_code == 404
    assert entries(fleet) == before


def test_a_safety_alert_has_no_form_to_dismiss_it_and_takes_none(fleet):
    explorer, engine = Explorer(fleet), alert_on(fleet, "engine_limit", "DUE")
    assert not re.search('name="dismiss"', explorer.ask(f"/alerts/{engine}").text)
    assert send(explorer, engine, dismiss="We know").status_code == 400


def test_work_from_the_command_line_shows_in_a_running_explorer(fleet, door):
    explorer = Explorer(fleet)
    assert not explorer.page("/").says("Assigned to Doors")
    work(fleet, door, "--assign", "Doors")
    assert explorer.page("/").says("Assigned to Doors")
    assert explorer.page("/sections/alerts").says("Assigned to Doors")
    assert explorer.page("/changes", since=str(RAISED)).says("Assigned to Doors")
    assert explorer.page("/changes", 400, since="Friday").says("That is no date")
