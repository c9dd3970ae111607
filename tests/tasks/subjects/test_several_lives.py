"""One part with a life for each aircraft model or operator, and parts that age by the calendar."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import gamma, gammainc

from tasks.facts.calendar_ages import load_dated_stays
from tasks.subjects.components.advice import on_replacement
from tasks.subjects.components.alerts import worsening_parts
from tasks.subjects.components.life_bases import todays_bases
from tasks.subjects.task_intervals.evidence import _PART_LIVES
from tests.support import AS_OF
from tests.workbench import Workbench

DAYS = 2200
START = AS_OF - timedelta(DAYS)


@dataclass(frozen=True)
class Tail:
    name: str
    model: str
    operator: str
    pace: float
    joins: int = 0


def fleet(model, aircraft, pace, operator="AIR", joins=0):
    return [
        Tail(f"{operator}-{model}-{n}", model, operator, pace * (0.8 + 0.4 * n / aircraft), joins)
        for n in range(aircraft)
    ]


def stays_of(part, tails, life, seed, positions=2):
    """`life(random, tail, day)` is in hours."""
    rows, random = [], np.random.default_rng(seed)
    for tail in tails:
        for position in range(positions):
            on = tail.joins
            while on <= DAYS:
                off = on + 1 + int(life(random, tail, on) / tail.pace)
                removal = (START + timedelta(off), "unscheduled") if off <= DAYS else (None, None)
                hours = round(tail.pace * (min(off, DAYS) - on), 1)
                rows.append((part, f"S{len(rows)}", tail.name, str(position), START + timedelta(on), *removal, hours))
                on = off
    names = ["part_number", "serial_number", "tail", "position", "installed_on", "removed_on", "removal_type", "hours"]
    return pl.DataFrame(rows, schema=names, orient="row", infer_schema_length=None)


def bench_of(tails, stays, settings=""):
    roster = pl.DataFrame(
        [(tail.name, tail.model, tail.operator, START + timedelta(tail.joins)) for tail in tails],
        ["tail", "model", "operator", "delivered_on"],
        orient="row",
    )
    ends = pl.date_range(START.replace(day=1), AS_OF, "1mo", eager=True).dt.month_end().clip(upper_bound=AS_OF)
    days = [(end, (end - START).days) for end in ends]
    flying = [
        (tail.name, end, round(tail.pace * (day - max(day - end.day, tail.joins)), 1))
        for tail in tails
        for end, day in days
        if day > tail.joins
    ]
    flown = pl.DataFrame(flying, ["tail", "date", "flight_hours"], orient="row")
    return Workbench(settings, components=pl.concat(stays), aircraft=roster, utilization=flown)


def by_model(shape, **scales):
    return lambda random, tail, day: scales[tail.model] * random.weibull(shape)


def by_the_calendar(random, tail, day):
    return tail.pace * 700 * random.weibull(4)


def best_age(shape, scale, planned=2000, failure=12_000):
    def cost(age):
        hazard = (age / scale) ** shape
        service = scale * gamma(1 + 1 / shape) * gammainc(1 / shape, hazard)
        return (planned + (failure - planned) * -np.expm1(-hazard)) / service

    return minimize_scalar(cost, bounds=(0.05 * scale, 2 * scale)).x


def costs_of(*parts):
    return "".join(f"[parts.{part}]\nplanned_cost = 2000\nfailure_cost = 12000\n" for part in parts)


def bases_of(bench):
    with bench.inputs() as inputs:
        return todays_bases(inputs)


TWO_TYPES = fleet("A320", 30, 8) + fleet("A330", 15, 14)
WEAR = {"A320": 12_000, "A330": 4000}


def two_shapes(random, tail, day):
    return 9000 * random.weibull(4) if tail.model == "A320" else 3000 * random.weibull(1)


@pytest.fixture(scope="module")
def two_types():
    lives = {
        "WEAR": by_model(3.5, **WEAR),
        "RANDOM": by_model(1, A320=2000, A330=20_000),
        "CALENDAR": by_the_calendar,
        "ALIKE": by_model(2.5, A320=6000, A330=6000),
        "SHAPES": two_shapes,
    }
    stays = [stays_of(part, TWO_TYPES, life, seed) for seed, (part, life) in enumerate(lives.items())]
    return bench_of(TWO_TYPES, stays, costs_of(*lives)).analyse("life_fits", "part_rates", "replacement", "removals")


def test_only_the_parts_that_differ_are_split(two_types):
    assert {part for (part,) in two_types.rows("SELECT part_number FROM results.life_groups")} == {
        "WEAR",
        "RANDOM",
        "SHAPES",
    }


@pytest.mark.parametrize("model", WEAR)
def test_each_type_has_its_own_life_and_replacement_age(two_types, model):
    own = f"WHERE part_number = 'WEAR' AND model = '{model}' AND status = 'ok'"
    assert two_types.value(f"SELECT scale FROM results.life_groups {own}") == pytest.approx(WEAR[model], rel=0.08)
    age = two_types.value(f"SELECT replacement_age FROM results.group_replacement_ages {own}")
    assert age == pytest.approx(best_age(3.5, WEAR[model]), rel=0.1)


@pytest.mark.parametrize("model", WEAR)
def test_a_unit_has_the_risk_of_its_own_type(two_types, model):
    age, pace, chance = two_types.frame(f"""
        SELECT age, usage_per_day, removal_probability FROM results.unit_risk
        WHERE part_number = 'WEAR' AND horizon_days = 90 AND contains(tail, '{model}') AND status = 'ok'
    """).to_numpy().T  # fmt: skip
    truth = -np.expm1((age / WEAR[model]) ** 3.5 - ((age + 90 * pace) / WEAR[model]) ** 3.5)
    assert chance.mean() == pytest.approx(truth.mean(), rel=0.25)


def test_a_group_has_its_own_forecast_and_they_add_up(two_types):
    year = "WHERE part_number = 'RANDOM' AND horizon_days = 365 AND status = 'ok'"
    groups = two_types.frame(f"FROM results.group_forecasts {year} ORDER BY model")
    truth = np.array([60 * 8 / 2000, 30 * 14 / 20_000]) * 365
    assert groups["expected_removals"].to_numpy() == pytest.approx(truth, rel=0.3)
    assert ((groups["expected_removals_lower"] < truth) & (groups["expected_removals_upper"] > truth)).all()
    whole = two_types.value(f"SELECT expected_removals FROM results.removal_forecasts {year}")
    assert groups["expected_removals"].sum() == pytest.approx(whole)


def weibull_of(bench, part, clock="hours"):
    fits = f"FROM results.life_fits WHERE part_number = '{part}' AND clock = '{clock}'"
    return bench.frame(f"{fits} AND distribution = 'weibull' AND method = 'mle'").row(0, named=True)


def test_a_random_part_does_not_fail_young_because_its_groups_differ(two_types):
    fit = weibull_of(two_types, "RANDOM")
    assert (fit["status"], fit["pattern"]) == ("ok", "undetermined")
    assert "A330" in fit["meaning"]


def test_the_parts_own_fit_has_the_shape_within_groups_and_the_fleets_lives(two_types):
    fit, random = weibull_of(two_types, "WEAR"), np.random.default_rng(0)
    used_up = np.array([30 * 8 / 12_000, 15 * 14 / 4000])
    lives = random.choice([12_000, 4000], 100_000, p=used_up / used_up.sum()) * random.weibull(3.5, 100_000)
    assert fit["shape_lower"] < 3.5 < fit["shape_upper"]
    assert fit["mean"] == pytest.approx(lives.mean(), rel=0.06)
    assert [fit["b10"], fit["median"]] == pytest.approx(np.quantile(lives, [0.1, 0.5]), rel=0.08)


def test_a_part_has_no_one_age_where_its_groups_have_their_own(two_types):
    advice = {
        part: rest
        for part, *rest in two_types.rows("SELECT part_number, decision, replacement_age FROM results.replacement_ages")
    }
    assert advice["WEAR"] == ["by_group", None]
    assert advice["RANDOM"] == ["run_to_failure", None]


def test_groups_with_different_shapes_get_different_decisions(two_types):
    decisions = two_types.rows(
        "SELECT model, decision FROM results.group_replacement_ages WHERE part_number = 'SHAPES'"
    )
    assert dict(decisions) == {"A320": "replace", "A330": "run_to_failure"}
    assert weibull_of(two_types, "SHAPES")["pattern"] == "undetermined"


def test_figures_by_age_that_hold_for_no_group_are_not_ok(two_types):
    for table in ("life_curves", "life_points", "life_table"):
        are_ok = two_types.rows(f"SELECT DISTINCT part_number FROM results.{table} WHERE status = 'ok'")
        assert {part for (part,) in are_ok} == {"ALIKE", "CALENDAR"}


def test_the_to_do_list_names_the_group(two_types):
    with two_types.inputs() as inputs:
        actions = [advice.action for advice in on_replacement(inputs.db, "part_number = 'WEAR'")]
    assert sorted(action.split(" at ")[0] for action in actions) == ["Replace WEAR on A320", "Replace WEAR on A330"]


def test_a_task_is_limited_by_the_group_that_wears_out_first(two_types):
    with two_types.inputs() as inputs:
        b10 = dict(inputs.frame(_PART_LIVES).filter(clock="hours", pattern="wear_out")["part_number", "b10"].rows())
    assert b10["WEAR"] == pytest.approx(4000 * (-np.log(0.9)) ** (1 / 3.5), rel=0.1)
    assert b10["SHAPES"] == pytest.approx(9000 * (-np.log(0.9)) ** (1 / 4), rel=0.15)


def test_a_part_that_ages_by_the_calendar_is_advised_in_days(two_types):
    (advice,) = two_types.rows(
        "SELECT clock, replacement_age FROM results.replacement_ages WHERE part_number = 'CALENDAR'"
    )
    assert advice == ("days", pytest.approx(best_age(4, 700), rel=0.08))


def test_other_parts_have_no_rows_in_days(two_types):
    for table in ("life_fits", "part_reliability", "unit_risk"):
        assert two_types.rows(f"SELECT DISTINCT part_number FROM results.{table} WHERE clock = 'days'") == [
            ("CALENDAR",)
        ]


MANY = [
    *fleet("A320", 8, 8, "ONE"),
    *fleet("A330", 4, 14, "ONE", joins=1400),
    *fleet("A320", 4, 10, "TWO", joins=700),
    *fleet("A330", 4, 12, "TWO"),
]
LIKE_LIVES = {
    "WEARS": lambda random, tail, day: 6000 * random.weibull(3),
    "EARLY": lambda random, tail, day: 5000 * random.weibull(0.6),
    "LOGNORMAL": lambda random, tail, day: random.lognormal(8, 1.2),
    "BATHTUB": lambda random, tail, day: (
        300 * random.weibull(1) if random.random() < 0.3 else 12_000 * random.weibull(5)
    ),
    "WORSENS": lambda random, tail, day: random.exponential(4000 if day < 1300 else 1200),
    "REPAIRED": lambda random, tail, day: (12_000 if day == tail.joins else 4000) * random.weibull(2),
}


@pytest.fixture(scope="module")
def many_parts():
    lives = LIKE_LIVES | {
        "MODEL": by_model(2, A320=7000, A330=4000),
        "OPERATOR": lambda random, tail, day: random.exponential(5000 if tail.operator == "ONE" else 2200),
        "BOTH": lambda random, tail, day: (
            (3000 if (tail.operator, tail.model) == ("TWO", "A330") else 7000) * random.weibull(3)
        ),
    }
    stays = [
        stays_of(f"{kind}-{copy}", MANY, life, [place, copy])
        for place, (kind, life) in enumerate(lives.items())
        for copy in range(20)
    ]
    return bases_of(bench_of(MANY, stays)).with_columns(kind=pl.col("part_number").str.extract("(.*)-"))


def test_like_groups_are_seldom_split_though_their_ages_years_and_repairs_differ(many_parts):
    assert many_parts.filter(pl.col("kind").is_in(list(LIKE_LIVES)))["grouped_by"].count() <= 2


def test_parts_that_age_by_the_hour_seldom_go_by_days(many_parts):
    assert many_parts.filter(pl.col("kind").is_in(list(LIKE_LIVES)), basis_clock="days").height <= 2


@pytest.mark.parametrize(
    ("kind", "grouped_by"), [("MODEL", "model"), ("OPERATOR", "operator"), ("BOTH", "operator_and_model")]
)
def test_a_difference_is_found_and_put_down_to_its_cause(many_parts, kind, grouped_by):
    assert many_parts.filter(kind=kind, grouped_by=grouped_by).height >= 16


def test_removals_that_name_no_aircraft_make_no_group():
    stays = stays_of("P", TWO_TYPES, by_model(1, A320=6000, A330=6000), 1)
    unnamed = stays.with_columns(
        tail=pl.when(pl.col("removed_on").is_null() | (pl.int_range(pl.len()) % 2 == 0)).then("tail")
    )
    assert bases_of(bench_of(TWO_TYPES, [unnamed]))["grouped_by"].count() == 0


def test_a_type_that_has_just_joined_leans_on_the_others():
    tails = TWO_TYPES + fleet("A350", 2, 13, joins=DAYS - 60)
    stays = stays_of("P", tails, by_model(3.5, A350=8000, **WEAR), 1)
    bench = bench_of(tails, [stays], costs_of("P")).analyse("life_fits", "replacement", "removals")
    (life,) = bench.frame("FROM results.life_groups WHERE model = 'A350'").to_dicts()
    assert life["method"] == "shrunk"
    assert life["scale_lower"] < 4000 < life["scale"] < 12_000 < life["scale_upper"]
    assert bench.value("SELECT status FROM results.group_replacement_ages WHERE model = 'A350'") == "no_failures"
    assert bench.value("SELECT count(removal_probability) FROM results.unit_risk WHERE horizon_days = 90") == 2 * len(
        tails
    )


def test_worsening_is_judged_within_groups():
    tails = fleet("A320", 25, 9) + fleet("A330", 3, 9) + fleet("A330", 20, 9, "NEW", joins=DAYS - 400)

    def worse_of_late(random, tail, day):
        hazard, before = (
            random.exponential(30_000 if tail.model == "A330" else 2000),
            tail.pace * max(DAYS - 365 - day, 0),
        )
        return hazard if hazard < before else before + (hazard - before) / 1.6

    stays = [stays_of("MIX", tails, by_model(1, A320=9000, A330=1500), 1), stays_of("HIDDEN", tails, worse_of_late, 2)]
    with bench_of(tails, stays).analyse("part_rates").inputs() as inputs:
        assert worsening_parts(inputs)["subject"].to_list() == ["HIDDEN"]


@pytest.fixture(scope="module")
def only_dates():
    stays = stays_of("P", TWO_TYPES, by_the_calendar, 5).drop("hours")
    return Workbench(costs_of("P"), components=stays).analyse("life_fits", "part_rates", "replacement", "removals")


def test_dates_alone_give_a_life_and_a_rate(only_dates):
    fit = weibull_of(only_dates, "P", "days")
    assert (fit["status"], fit["scale"]) == ("ok", pytest.approx(700, rel=0.04))
    rate = "SELECT mtbur FROM results.part_reliability WHERE clock = 'days' AND window_years = 1 AND status = 'ok'"
    assert only_dates.value(rate) == pytest.approx(700 * gamma(1.25), rel=0.2)


def test_dates_alone_give_a_forecast_and_advice(only_dates):
    forecast = "SELECT expected_removals FROM results.removal_forecasts WHERE horizon_days = 365 AND status = 'ok'"
    assert only_dates.value(forecast) == pytest.approx(90 * 365 / (700 * gamma(1.25)), rel=0.15)
    age = only_dates.value(
        "SELECT replacement_age FROM results.replacement_ages WHERE clock = 'days' AND status = 'ok'"
    )
    assert age == pytest.approx(best_age(4, 700), rel=0.08)


GO_LIVE, INSTALLED = START + timedelta(1200), pl.col("installed_on")


def in_days_since_go_live(installed_on):
    stays = stays_of("P", TWO_TYPES, by_the_calendar, 5, positions=4).drop("hours")
    stays = stays.filter((pl.col("removed_on") > GO_LIVE).fill_null(True)).with_columns(installed_on=installed_on)
    return Workbench(components=stays).analyse("life_fits", "part_rates")


@pytest.mark.parametrize(
    "installed_on", [pl.when(INSTALLED > GO_LIVE).then(INSTALLED), INSTALLED.clip(GO_LIVE)], ids=["blank", "go-live"]
)
def test_units_from_before_the_records_are_not_taken_for_new(installed_on):
    bench = in_days_since_go_live(installed_on)
    fit = weibull_of(bench, "P", "days")
    assert [fit["shape"], fit["scale"]] == pytest.approx([4, 700], rel=0.1)
    rate = "SELECT status FROM results.part_reliability WHERE clock = 'days' AND window_years IS NULL"
    assert bench.value(rate) != "ok"


def test_dates_that_only_some_survivors_have_give_no_days():
    is_dated = pl.col("removed_on").is_not_null() | (pl.int_range(pl.len()) % 2 == 0)
    bench = in_days_since_go_live(pl.when(is_dated).then(INSTALLED))
    assert bench.value("SELECT count(*) FROM results.life_fits WHERE status = 'ok'") == 0


def test_a_backtest_has_the_days_of_a_unit_whose_removal_proved_to_be_missing():
    stays = (
        "part_number,serial_number,tail,installed_on,removed_on\nP,1,N1AA,2023-01-01,\nP,1,N2AA,2023-09-01,2023-12-01\n"
    )
    with Workbench(components=stays).inputs() as inputs:
        assert load_dated_stays(inputs).at(date(2023, 1, 31))["days"].to_list() == [30]


def test_days_go_with_a_unit_that_is_moved_and_begin_again_with_a_repair():
    stays = """part_number,serial_number,tail,installed_on,removed_on,removal_type
P,1,N1AA,2023-01-01,2023-01-31,swap
P,1,N2AA,2023-02-01,2023-02-21,unscheduled
P,1,N1AA,2023-06-01,2023-06-11,unscheduled
"""
    with Workbench(components=stays).inputs() as inputs:
        history = load_dated_stays(inputs)
    assert history.now.sort("installed_on").select("entry_days", "days").rows() == [(0, 30), (30, 50), (0, 10)]
    assert history.at(date(2023, 2, 6))["days"].sort().to_list() == [30, 35]
    assert history.since(history.now, date(2023, 2, 11)).sort("installed_on")["entry_days"].to_list() == [40, 0]
