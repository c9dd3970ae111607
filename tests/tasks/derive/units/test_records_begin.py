"""Removals on record only since some day, and lists that lack units. Each part has a fault of its own; all share a night."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tests.support import Near, playground
from tests.workbench import Workbench

pytestmark = pytest.mark.slow

ZERO, START, END, MEAN_LIFE = date(2016, 1, 1), date(2022, 1, 1), date(2025, 12, 31), 9000
TAILS = [f"N{100 + number}AB" for number in range(40)]
ODOMETERS = "tail,date,total_hours\n" + "".join(
    f"{tail},{day},{10 * (day - ZERO).days}\n" for tail in TAILS for day in (ZERO, END)
)
IS_RECENT = (pl.col("removed_on") >= START).fill_null(True)
IS_OLD = pl.col("installed_on") < START
IS_OPEN = pl.col("removed_on").is_null()


def history(part, seed, tails=TAILS, mean_life=MEAN_LIFE):
    """Two positions a tail, at 10 hours a day and a constant hazard."""
    random, stays = np.random.default_rng(seed), []
    for tail in tails:
        for position in ("L", "R"):
            on = ZERO
            while on:
                off = on + timedelta(1 + int(random.exponential(mean_life / 10)))
                hours, off = 10 * (min(off, END) - on).days, off if off <= END else None
                stays.append((part, f"{part}{len(stays)}", tail, position, on, off, off and "U", hours))
                on = off
    names = ["pn", "sn", "tail", "position", "installed_on", "removed_on", "removal_type", "hours"]
    return pl.DataFrame(stays, schema=names, orient="row")


def as_transactions(stays):
    unit = ["pn", "sn", "tail", "position"]
    installs = stays.select(*unit, transaction_type=pl.lit("install"), transaction_date="installed_on")
    removals = stays.select(*unit, "removal_type", transaction_type=pl.lit("remove"), transaction_date="removed_on")
    return pl.concat([removals, installs], how="diagonal").filter(pl.col("transaction_date") >= START)


HISTORIES = {
    part: history(part, seed, TAILS[:15] if part == "OPTION" else TAILS)
    for seed, part in enumerate(
        ("WHOLE", "OPTION", "LATE", "STRAYS", "UNDATED", "HOLES", "MOVES", "UNLABELLED", "DECLARED", "UNMOVED")
    )
}


def true_mtbur(part, since):
    stays = HISTORIES[part]
    return 10 * (END - since).days * stays.filter(IS_OPEN).height / stays.filter(pl.col("removed_on") >= since).height


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    project, stays = playground(tmp_path_factory.mktemp("parts")), HISTORIES
    months = pl.date_range(ZERO, END, "1mo", eager=True).dt.month_end().to_frame("date")
    project.put(
        "flying.csv",
        pl.DataFrame({"tail": TAILS})
        .join(months, how="cross")
        .with_columns(flight_hours=10 * pl.col("date").dt.day().cast(pl.Int64)),
    )
    strays = pl.col("removed_on").is_in(stays["STRAYS"].filter(~IS_RECENT)["removed_on"].sort()[[5, 60]].implode())
    listed = [
        stays["WHOLE"],
        stays["OPTION"],
        stays["LATE"].filter(IS_RECENT),
        stays["STRAYS"].filter(IS_RECENT | strays),
        stays["UNDATED"].filter(IS_RECENT).with_columns(installed_on=pl.lit(None, pl.Date)),
        stays["HOLES"].filter(~IS_OPEN | (pl.int_range(pl.len()) % 3 > 0)),
        stays["UNMOVED"].filter(IS_RECENT & ~(IS_OLD & IS_OPEN)).with_columns(pl.when(~IS_OLD).then("installed_on")),
    ]
    project.put("stays.csv", pl.concat(listed)).put("moves.csv", as_transactions(stays["MOVES"]))
    project.put("unlabelled.csv", as_transactions(stays["DECLARED"]).drop("position"))
    project.put("few.csv", as_transactions(stays["UNLABELLED"]).drop("position").filter(pl.col("tail") < TAILS[4]))
    project.configure("[parts.DECLARED]\nquantity_per_aircraft = 2").run()
    return project


def rates(project, part):
    return project.one(
        f"FROM results.part_reliability WHERE part_number = '{part}' AND clock = 'hours' AND window_years IS NULL"
    )


@pytest.mark.parametrize(
    ("part", "since", "basis"),
    [
        *[(part, ZERO, "stays") for part in ("WHOLE", "OPTION", "HOLES")],
        *[(part, START, "stays") for part in ("LATE", "STRAYS", "UNDATED")],
        *[(part, START, "positions") for part in ("MOVES", "DECLARED", "UNMOVED")],
    ],
)
def test_mtbur_and_the_forecast_are_those_of_all_positions_under_watch(parts, part, since, basis):
    found, positions = rates(parts, part), HISTORIES[part].filter(IS_OPEN).height
    assert found["status"] == "ok"
    assert found["time_basis"] == basis
    assert found["mtbur"] == pytest.approx(true_mtbur(part, since), rel=0.03)
    assert found["records_begin"] == (None if since == ZERO else Near(START, 45))
    forecast = parts.one(f"FROM results.removal_forecasts WHERE part_number = '{part}' AND horizon_days = 365")
    assert (forecast["status"], forecast["units_on_wing"]) == ("ok", positions)
    at_that_rate = 3650 * positions / found["mtbur"]
    assert forecast["life_model_count"] == pytest.approx(at_that_rate, rel=0.1)
    assert forecast["expected_removals_lower"] < at_that_rate < forecast["expected_removals_upper"]


def test_lives_are_fitted_only_on_a_fair_sample(parts):
    fits = parts.frame("FROM results.life_fits WHERE distribution = 'weibull' AND method = 'mle' AND clock = 'hours'")
    assert fits.filter(pl.col("evidence") != "censored")["part_number"].to_list() == []
    fair = fits.filter(pl.col("part_number") != "UNLABELLED")
    assert fair.select(pl.lit(MEAN_LIFE).is_between("scale_lower", "scale_upper").sum()).item() >= fair.height - 1
    assert parts.value("SELECT count(*) FROM results.unit_risk WHERE serial_number IS NULL") == 0


def test_positions_that_cannot_be_counted_give_no_rate(parts):
    assert [rates(parts, "UNLABELLED")[name] for name in ("status", "mtbur", "mtbur_lower")] == [
        "needs_survivors",
        None,
        None,
    ]
    assert parts.rows(
        "SELECT DISTINCT status, expected_removals FROM results.removal_forecasts WHERE part_number = 'UNLABELLED'"
    ) == [("needs_survivors", None)]
    assert parts.value("SELECT count(*) FROM results.operational_risk WHERE failure_mode = 'UNLABELLED'") == 0
    assert any(
        "UNLABELLED" in reason and "quantity_per_aircraft" in reason
        for *_, reason in parts.warnings("positions_missing")
    )


def test_what_was_inferred_is_said_and_no_part_seems_to_worsen(parts):
    assert "set records_begin under [components]" in parts.warnings("late_entry_suspected")[0][2]
    assert parts.warnings("serial_in_two_places") == []
    assert parts.warnings("before_records_begin")[0][2].startswith("left out: 2 removals")
    assert parts.value("SELECT count(*) FROM results.alerts WHERE kind = 'worsening_part'") == 0


def test_each_fleet_may_have_a_start_of_its_own_and_a_setting_overrides(project):
    project.put("roster.csv", pl.DataFrame({"tail": TAILS, "model": ["OLD", "NEW"] * 20}))
    project.put("flying.csv", ODOMETERS)
    is_kept = IS_RECENT | pl.col("tail").is_in(TAILS[::2])
    project.put("stays.csv", pl.concat([HISTORIES["LATE"].filter(is_kept), HISTORIES["WHOLE"].filter(is_kept)]))
    project.configure("[parts.WHOLE]\nrecords_begin = 2023-01-01").load()
    assert project.rows("SELECT subject, model, records_begin, basis FROM core.unit_coverage ORDER BY ALL") == [
        ("LATE", "NEW", Near(START, 60), "inferred"),
        ("LATE", "OLD", None, None),
        ("WHOLE", "NEW", date(2023, 1, 1), "setting"),
        ("WHOLE", "OLD", date(2023, 1, 1), "setting"),
    ]


def test_one_fleets_removals_may_stop_early(project):
    stop = date(2024, 6, 30)
    is_stale, is_later = pl.col("tail").is_in(TAILS[::2]), pl.col("removed_on") > stop
    stays = HISTORIES["WHOLE"].filter(~is_stale | (pl.col("installed_on") <= stop)).drop("hours")
    project.put(
        "stays.csv", stays.with_columns(pl.when(~(is_stale & is_later)).then(pl.col("removed_on", "removal_type")))
    )
    project.put("flying.csv", ODOMETERS).put(
        "roster.csv", pl.DataFrame({"tail": TAILS, "model": ["STALE", "FRESH"] * 20})
    ).load()
    assert project.rows("SELECT model, last_day FROM core.unit_coverage ORDER BY 1") == [
        ("FRESH", END),
        ("STALE", Near(stop, 60)),
    ]
    said = project.value("SELECT explanation FROM core.books WHERE outcome = 'repaired'")
    assert said.startswith("No removal on STALE is on record from 2024-0")


def test_units_on_a_second_hand_aircraft_are_watched_from_its_joining(project):
    project.put("roster.csv", "tail,model,joined_on\nN1,M,2025-01-01\n")
    project.put(
        "stays.csv", "pn,sn,tail,installed_on,removed_on,removal_type,hours\nP,1,N1,2024-09-23,2025-01-31,U,1300\n"
    )
    project.put(
        "runs.csv", "esn,model,tail,run_started_on,removed_on,hours,cycles\nE,M,N1,2024-09-23,2025-01-31,1300,650\n"
    ).load()
    assert project.rows("SELECT entry_hours, records_begin FROM core.components") == [(1000, None)]
    assert project.rows("SELECT entry_hours, entry_cycles FROM core.engine_runs") == [(1000, 500)]


def test_with_no_dates_or_flying_the_removals_show_the_pace(project):
    project.put("stays.csv", HISTORIES["LATE"].filter(IS_RECENT).drop("installed_on", "tail"))
    found = rates(project.load(analyses=["part_rates"]), "LATE")
    assert found["status"] == "ok"
    assert found["mtbur"] == pytest.approx(true_mtbur("LATE", START), rel=0.03)


def test_with_no_dates_or_flying_the_entry_is_a_guess_and_says_so(project):
    """With half of the stays missing, the rest line up with the removals at no pace."""
    stays = HISTORIES["LATE"].filter(IS_RECENT).sample(fraction=0.5, seed=1)
    project.put("stays.csv", stays.drop("installed_on", "tail"))
    days = (pl.col("removed_on").fill_null(END) - pl.col("installed_on").clip(START)).dt.total_days()
    mtbur = stays.select(10 * days.sum() / pl.col("removed_on").count()).item()
    project.configure("[engines]\nhours_per_year = 3652.5").load(analyses=["part_rates", "life_fits"])
    found = rates(project, "LATE")
    assert found["status"] == "entry_age_assumed"
    assert found["mtbur"] == pytest.approx(mtbur, rel=0.03)
    assert project.value("SELECT count(*) FROM results.life_fits WHERE status = 'ok'") == 0
    assert project.warnings("entry_age_assumed")


def test_moves_with_ages_and_no_flying_give_no_rate_but_a_small_whole_fleet_does():
    stays = (
        HISTORIES["MOVES"].filter(IS_RECENT & ~(IS_OLD & IS_OPEN)).with_columns(pl.when(~IS_OLD).then("installed_on"))
    )
    whole = history("WHOLE", 1, TAILS[:2], mean_life=3000).with_columns(pl.when(IS_OPEN).then("installed_on"))
    bench = Workbench(components=pl.concat([stays, whole]).drop("position")).analyse("part_rates")
    assert [rates(bench, part)["status"] for part in ("MOVES", "WHOLE")] == ["needs_survivors", "ok"]


def test_a_few_moves_do_not_show_how_many_positions_there_are(project):
    """Of the two positions, chance has so far touched only the left."""
    moves = as_transactions(HISTORIES["MOVES"])
    few = moves.filter(pl.col("tail") <= TAILS[3], position="L").with_columns(pn=pl.lit("RARE"))
    project.put("flying.csv", ODOMETERS).put("moves.csv", pl.concat([moves, few])).load()
    assert project.rows("SELECT subject, quantity_per_aircraft FROM core.unit_coverage ORDER BY 1") == [
        ("MOVES", 2),
        ("RARE", None),
    ]


def test_a_part_number_that_is_being_replaced_has_no_positions_missing(project):
    project.put("flying.csv", ODOMETERS)
    number = pl.when(pl.col("installed_on") > date(2024, 6, 1)).then(pl.lit("700-2")).otherwise(pl.lit("700-1"))
    project.put("stays.csv", HISTORIES["WHOLE"].with_columns(pn=number)).load()
    assert project.rows("SELECT count(*), count(list_fault) FROM core.components") == [(HISTORIES["WHOLE"].height, 0)]
