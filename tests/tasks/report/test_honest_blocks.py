"""What the blocks say of the real SDRs, and which advice a fleet gets when it is chosen."""

import re

import polars as pl
import pytest

from tasks.report.advice import Advice, Entrant, Trust, shortlist
from tasks.report.blocks import Figure, ToDo
from tasks.report.narrowing import for_all, for_fleets
from tasks.subjects.aging.report import curves_of
from tasks.warehouse.database import open_published
from tests.onwing.explorer.support import Explorer


@pytest.fixture(scope="module")
def sdrs(real_sdrs):
    return Explorer(real_sdrs)


@pytest.mark.parametrize("name", ["real_sdrs", "demo"])
def test_a_cumulative_curve_never_falls(request, name):
    project = request.getfixturevalue(name)
    sections = Explorer(project).published.latest().sections
    charts = [sections[section].blocks[0] for section in ("aging", "aging_as_published")]
    for chart in charts:
        assert isinstance(chart, Figure)
        steps = pl.concat(chart.frames).select(pl.col("expected_events").diff().over("fleet", "series"))
        assert steps.min().item() >= 0
    assert project.value("SELECT min(expected_events) FROM results.aging_curves") >= 0


def test_the_ages_that_one_tail_alone_was_seen_at_are_not_drawn(real_sdrs):
    with open_published(real_sdrs.root / "warehouse.duckdb") as db:
        curves = curves_of(db, {"mcf": "Observed"})
    ends = curves.group_by("fleet").agg(first=pl.col("at_risk").first(), last=pl.col("at_risk").last())
    assert ends.select(pl.min_horizontal("first", "last").min()).item() >= 5
    assert real_sdrs.value("SELECT min(at_risk) FROM results.aging_curves WHERE event = 'unscheduled_landing'") <= 1


def test_no_tail_is_called_frail_on_one_landing(sdrs):
    rows = sdrs.page("/sections/aging").tables["Frailest tails"].rows
    assert min(int(row["Landings"]) for row in rows) >= 2
    assert all("may be chance" in row["Index"] for row in rows)


def test_no_hypothesis_on_checks_is_supported_where_their_effect_cannot_be_told(real_sdrs):
    verdicts = real_sdrs.rows("""
        SELECT r.verdict FROM results.aging_regression r JOIN results.aging_models m USING (operator, model, event)
        WHERE method = 'kijima_2' AND m.verdict IS NULL AND term LIKE 'h%' AND r.p_value < 0.05
    """)
    assert {verdict.split(":")[0] for (verdict,) in verdicts} == {"Cannot be told"}


def test_sums_have_their_currency_and_a_count_is_not_called_hours(sdrs):
    risk = sdrs.page("/sections/risk")
    for title in ("All systems together", "What failures cost"):
        sums = [name for name in risk.tables[title].headings if re.search("Loss|Cost|Recorded|Expected", name)]
        assert len(sums) >= 3
        assert all(name.endswith("EUR") for name in sums)
    findings = " ".join(sdrs.page("/sections/findings").text.split())
    assert re.findall(r"Recorded in the last \d+ days: [\d,]+( EUR)?", findings) == [" EUR"]
    expected = [
        row["Expected"] for row in sdrs.page("/sections/systems").tables["Latest rates against their past"].rows
    ]
    assert all(cell.endswith("on estimated flying") for cell in expected)


def test_a_fleets_advice_is_cut_and_counted_after_it_is_chosen():
    def entrant(place, fleet):
        return Entrant(lambda: Advice("kind", f"{fleet}{place}", "", "", Trust("high", ""), "", fleet=fleet), 2, fleet)

    to_do = ToDo("", shortlist([entrant(place, fleet) for place, fleet in enumerate("AAABBBB")]))
    assert [(one.action, one.others) for one in for_all(to_do, "AB").rows] == [("A0", 0), ("A1", 5)]
    assert [(one.action, one.others) for one in for_fleets(to_do, ["B"]).rows] == [("B3", 0), ("B4", 2)]
