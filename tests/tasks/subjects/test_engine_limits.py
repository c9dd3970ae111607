"""Engines that near their cycle limit, with a life fit and without."""

from datetime import date, timedelta

import numpy as np
import pytest

from tasks.report.things import Thing
from tasks.subjects.engines import details
from tasks.warehouse.database import open_published
from tests.support import AS_OF, as_csv, playground, sdr_rows
from tests.workbench import Workbench

HEADER = "esn,model,tail,run_started_on,removed_on,hours,cycles,planned,cycles_remaining,cycle_limit\n"


def in_days(days):
    return AS_OF + timedelta(days)


def on_wing(serial, tail, remaining, *, model="M", cycles=2000, ratio=2.5, limit=""):
    """A run of 1,000 days."""
    return f"{serial},{model},{tail},{in_days(-1000)},,{ratio * cycles},{cycles},,{remaining},{limit}\n"


def risk(project, serial, name, months=6):
    return project.value(
        f"SELECT {name} FROM results.engine_risk WHERE engine_serial = '{serial}' AND horizon_months = {months}"
    )


def key_figures(project, find, thing):
    with open_published(project.root / "warehouse.duckdb") as db:
        return [(figure.title, figure.value) for figure in find(db, thing)]


@pytest.fixture(scope="module")
def unfitted(tmp_path_factory):
    """N1 flies 4 cycles and 10 hours a day, and N2 is parked. No other tail's flying is on record."""
    days = [in_days(-back) for back in range(500)]
    flown = [("N1", day, 10, 4) for day in days] + [("N2", day, 0, 0) for day in days]
    engines = [
        on_wing("SOON", "N1", 62),
        on_wing("MOVED", "N1", 122, ratio=8),
        on_wing("TWO-LIMITS", "N1", 202, limit=20_000),
        on_wing("LATER", "N1", 802),
        on_wing("PAST", "N3", -12),
        on_wing("UNRECORDED", "N4", 41, model="OTHER"),
        on_wing("SLOW-SISTER", "N4", 81, model="OTHER", cycles=500),
        on_wing("PARKED", "N2", 30, model="OTHER"),
        on_wing("SPARE", "", 50),
        on_wing("GOOD-SPARE", "", 9000),
        f"OFF,M,N1,2020-01-01,{AS_OF},9000,3000,no,,\n",
    ]
    project = playground(tmp_path_factory.mktemp("limits")).put("engines.csv", HEADER + "".join(engines))
    project.put("flying.csv", as_csv([("tail", "date", "flight_hours", "cycles"), *flown]))
    return project, project.run()


@pytest.mark.parametrize(
    ("serial", "days"),
    [
        ("SOON", 15),
        ("MOVED", 30),
        ("TWO-LIMITS", 50),
        ("LATER", 200),
        ("PAST", 0),
        ("UNRECORDED", 20),
        ("SLOW-SISTER", 40),
    ],
)
def test_the_due_date_is_at_the_fastest_pace_on_record(unfitted, serial, days):
    assert risk(unfitted[0], serial, "due_on") == in_days(days)


def test_those_due_soon_are_alerted_the_earliest_first(unfitted):
    alerted = unfitted[0].frame("SELECT subject FROM results.alerts WHERE kind = 'engine_limit' ORDER BY rank")
    dated = ["PAST", "SOON", "UNRECORDED", "MOVED", "SLOW-SISTER", "TWO-LIMITS"]
    assert alerted["subject"].to_list() == [*dated, "PARKED", "SPARE"]


@pytest.mark.parametrize(
    "words",
    [
        "Take engine PAST off now",
        "12 cycles past its limit",
        "Take engine SOON off by 2026-01-15",
        "MOVED on N1 by 2026-01-30",
        "TWO-LIMITS on N1 by 2026-02-19",
        "PARKED on N2 within 30 cycles",
        "SPARE within 50 cycles",
    ],
)
def test_the_to_do_list_names_every_engine_that_is_due(unfitted, words):
    assert words in " ".join(f"{advice.action} {advice.why}" for advice in unfitted[1].to_do)


def test_a_due_date_from_recorded_flying_is_trusted_without_a_fit(unfitted):
    assert [advice.trust.level for advice in unfitted[1].to_do if "engine SOON" in advice.action] == ["high"]


def test_visits_at_a_limit_are_counted_without_a_fit(unfitted):
    quarters = unfitted[0].frame("FROM results.engine_forecast WHERE family = 'M' ORDER BY quarter")
    assert quarters["due_visits"].to_list() == [4, 0, 1, 0]
    assert quarters["omits_unplanned"].all()
    assert quarters["unplanned_visits"].count() == 0
    assert "Unplanned visits are not counted" in " ".join(finding.text for finding in unfitted[1].findings)


def test_a_visit_is_certain_only_in_a_horizon_that_holds_the_limit(unfitted):
    assert [risk(unfitted[0], "LATER", "any_visit_probability", months) for months in (3, 6, 12)] == [None, None, 1]


def test_a_tails_page_leads_with_its_first_engine_due(unfitted):
    figures = key_figures(unfitted[0], details.first_due, Thing("tails", "N1"))
    assert figures == [("Engine SOON must come off", "by 2026-01-15")]


@pytest.fixture(scope="module", params=[1, 2])
def fitted(tmp_path_factory, request):
    """Lives are Weibull in cycles, of shape 3 and scale 3,000. DUE is 20 days from its limit, and its twin has none."""
    random, rows = np.random.default_rng(request.param), []
    for serial, life in enumerate(3000 * random.weibull(3, 300)):
        cycles = int(life) + 1
        rows.append(f"{serial},M,,,{in_days(-serial)},{cycles * random.uniform(2, 3):.0f},{cycles},no,,\n")
    rows += [on_wing("DUE", "N1", 102, cycles=5000), on_wing("TWIN", "N2", "", cycles=5000)]
    project = playground(tmp_path_factory.mktemp("fitted")).put("engines.csv", HEADER + "".join(rows))
    return project, project.configure("[engines]\nrecords_begin = 2000-01-01").run()


def test_the_chance_of_failing_before_the_limit_against_the_true_life(fitted):
    low, high = (risk(fitted[0], "DUE", f"probability_before_limit_{end}") for end in ("lower", "upper"))
    assert low < 1 - np.exp((5000 / 3000) ** 3 - (5102 / 3000) ** 3) < high


def test_no_chance_of_failure_counts_flying_past_the_limit(fitted):
    chances = [risk(fitted[0], "DUE", "shop_visit_probability", months) for months in (3, 6, 12)]
    assert chances == pytest.approx([risk(fitted[0], "DUE", "probability_before_limit")] * 3)
    assert chances[0] < risk(fitted[0], "TWIN", "shop_visit_probability", 3) / 2


def test_the_alert_and_the_headline_lead_with_the_due_date(fitted):
    project, summary = fitted
    alerts = dict(project.rows("SELECT subject, kind FROM results.alerts WHERE kind LIKE 'engine%'"))
    assert alerts == {"DUE": "engine_limit", "TWIN": "engine_risk"}
    headline = next(finding.text for finding in summary.findings if finding.topic == "Engines")
    for text in (summary.to_do[0].why, headline):
        assert text.startswith("Engine DUE on N1 must come off by 2026-01-20")
        assert f"It may fail first: {risk(project, 'DUE', 'probability_before_limit'):.0%}" in text


def test_an_engines_page_leads_with_the_due_date_and_any_visit(fitted):
    figures = key_figures(fitted[0], details.figures, Thing("engines", "DUE"))
    certain = [(f"Any shop visit in {months} months", "100%") for months in (3, 6, 12)]
    assert figures[:4] == [("Must come off", "by 2026-01-20"), *certain]


def test_old_records_are_flown_on_to_today(project):
    engines = [on_wing("OVERDUE", "N1", 100), on_wing("SOON", "N2", 630), f"OFF,M,N1,,{AS_OF},9000,3000,no,,\n"]
    summary = project.put("engines.csv", HEADER + "".join(engines)).run(in_days(300))
    assert "That day has passed" in summary.to_do[0].why
    assert summary.to_do[1].action == f"Take engine SOON off by {in_days(315)}"
    assert risk(project, "SOON", "any_visit_probability", 3) == 1


def test_an_undated_list_with_no_flying_says_what_is_assumed(project):
    # At the assumed 3,000 hours a year its cycles last 122 days, but a harder-flown aircraft would use them in 92.
    project.put("status.csv", "ESN,Engine Type,A/C,TSLSV,CSLSV,LLP Cycles Remaining\n1,CFM56,EI-AAA,8000,4000,500\n")
    (advice,) = project.run().to_do
    assert "500 cycles left" in advice.why
    assert "the date is a guess" in advice.trust.reason
    assert "taken as today's" in advice.trust.reason


def test_a_tail_whose_sdrs_fall_silent_is_still_watched():
    def report(tail, day):
        flown = (day - date(2010, 1, 1)).days
        return {"tail": tail, "difficulty_date": f"{day:%m/%d/%Y}", "submitted_at": f"{day:%m/%d/%Y}"} | {
            "airframe_hours": 5 * flown,
            "airframe_cycles": 2 * flown,
        }

    reports = [report("101TS", in_days(-back)) for back in range(0, 2000, 20)]
    reports += [report("102TS", in_days(-back)) for back in range(900, 2000, 20)]
    engines = f"{HEADER}{on_wing('1', 'N102TS', 40)}OFF,M,N101TS,,{AS_OF},9000,3000,no,,\n"
    bench = Workbench(sdr=as_csv(sdr_rows(*reports)), shop_visits=engines).analyse("alerts")
    assert bench.value("SELECT is_retired FROM core.fleet WHERE tail = 'N102TS'")
    assert bench.rows("SELECT subject FROM results.alerts WHERE kind = 'engine_limit'") == [("1",)]
