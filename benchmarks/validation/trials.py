"""The scenarios that are tried, and what is scored in each."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, Literal

from benchmarks.validation import forecast_scoring, life_scoring, scoring
from benchmarks.validation.scoring import Scorer
from onwing.simulation.features import Feature
from onwing.simulation.truth import AircraftModel, Engine, Scenario, SimulatedPart, World

LAST_DAY = date(2025, 12, 31)
Rate = Literal["steady", "seasonal", "drifting"]


@dataclass(frozen=True)
class Trial:
    """`feeds` are those that go into the inbox. The scenario's seed is replaced for each replicate.

    A trial whose figures scatter widely needs `seeds_factor` times the usual seeds to measure their bias.
    A trial of forecasts says how its `rate` moves. Its scenario runs on past LAST_DAY, to give what then happened.
    """

    name: str
    scenario: Scenario
    feeds: tuple[str, ...]
    scorers: tuple[Scorer, ...]
    seeds_factor: int = 1
    rate: Rate | None = None


_STEADY = AircraftModel("SIM", 1.0, 8.5, (1.2, 3.0), 1.0, 2_500, 0.0, "SE")
_AGING = replace(_STEADY, landing_shape=2.0, landing_scale=9_000)
_WORLD = World(
    models=(_STEADY,),
    parts=(
        SimulatedPart("WEARS", "Wears out", "29", 2, 2.5, 9_000, no_fault_found=0.4),
        SimulatedPart("RANDOM", "Fails at random", "36", 2, 1.0, 7_000, no_fault_found=0.4),
        SimulatedPart("EARLY", "Fails early", "34", 2, 0.7, 6_000, no_fault_found=0.4),
        SimulatedPart("LASTS", "Lasts long", "28", 4, 1.4, 20_000, no_fault_found=0.4),
    ),
    # Hours alone end this engine's life, so that its true scale is a plain number.
    engines=(Engine("SE", "SE", 2.0, 18_000, 2.0, 1e9, 1.0, 1e9),),
    is_eventful=False,
)


def _scenario(aircraft: int, years: int, features: tuple[Feature, ...], days_on: int = 0, **world: Any) -> Scenario:
    """It runs `days_on` past LAST_DAY. `world` is what differs from the usual one."""
    last_day = LAST_DAY + timedelta(days=days_on)
    return Scenario(aircraft, years, 0, 0, last_day, (Feature.MONTHLY_FLYING, *features), replace(_WORLD, **world))


def _of_parts(name: str, *features: Feature, also: tuple[Scorer, ...] = ()) -> Trial:
    feeds = ("aircraft", "utilization", "components", *(("shop_findings",) if Feature.SLOW_SHOP in features else ()))
    scorers = (
        scoring.mtbur,
        scoring.part_lives,
        scoring.positions_forecast,
        scoring.worsening_parts,
        life_scoring.second_modes,
        *also,
    )
    return Trial(name, _scenario(30, 8, features), feeds, scorers)


def _of_engines(name: str, *features: Feature) -> Trial:
    return Trial(name, _scenario(60, 6, features), ("aircraft", "utilization", "shop_visits"), (scoring.engine_lives,))


def _of_forecasts(name: str, rate: Rate, *features: Feature) -> Trial:
    timed = SimulatedPart("TIMED", "Comes off at an undeclared 4,000 h", "24", 2, 2.0, 6_000, hard_time=4_000)
    scenario = _scenario(60, 6, features, forecast_scoring.DAYS, parts=(*_WORLD.parts, timed))
    scorers: tuple[Scorer, ...] = (forecast_scoring.removals, forecast_scoring.spares)
    if rate != "drifting" and Feature.WORN_REPAIRS not in features:  # else the lives are of more than one kind
        scorers += (life_scoring.second_modes,)
    if not features or Feature.WORN_REPAIRS in features:
        scorers += (life_scoring.repairs,)
    return Trial(name, scenario, ("aircraft", "utilization", "components"), scorers, rate=rate)


def _of_engine_forecasts(name: str, rate: Rate, *features: Feature) -> Trial:
    engine = replace(_WORLD.engines[0], hours_scale=12_000)
    scenario = _scenario(120, 6, features, forecast_scoring.DAYS, parts=_WORLD.parts[-1:], engines=(engine,))
    feeds = ("aircraft", "utilization", "shop_visits")
    # A seed gives one forecast here, where it gives five for parts.
    return Trial(name, scenario, feeds, (forecast_scoring.shop_visits,), 2, rate)


def _of_advice(name: str) -> Trial:
    wearing = SimulatedPart("", "Wears out", "29", 2, 5.0, 10_000, planned_cost=2_000, failure_cost=20_000)
    parts = (
        replace(wearing, part_number="QUARTER-WEAK", weak_share=0.25),
        replace(wearing, part_number="TENTH-WEAK", weak_share=0.1),
        replace(wearing, part_number="ALSO-RANDOM", random_life=9_000),
        replace(wearing, part_number="WEARS", shape=2.5),
        replace(wearing, part_number="RANDOM", shape=1.0),
    )
    feeds = ("aircraft", "utilization", "components", "parts")
    return Trial(name, _scenario(30, 8, (), parts=parts), feeds, (life_scoring.advice, life_scoring.second_modes))


def _of_a_logbook(name: str, *features: Feature, model: AircraftModel = _STEADY) -> Trial:
    scorers: tuple[Scorer, ...] = (scoring.aging, scoring.perfect_months)
    # These are the cases in which the true rate is steady, and all that is logged comes from service.
    if model is _STEADY and Feature.REPORTING_GROWTH not in features:
        scorers += (scoring.rate_alerts,)
        if Feature.CHECK_FINDINGS not in features:
            scorers += (scoring.report_rates,)
    scenario = _scenario(16, 4, (Feature.REAL_RATES, *features), models=(model,))
    return Trial(name, scenario, ("aircraft", "utilization", "logbook"), scorers)


def _of_sdrs(name: str, model: AircraftModel) -> Trial:
    scenario = _scenario(60, 5, (Feature.SDRS_ONLY, Feature.RETIREMENTS), models=(model,))
    return Trial(name, scenario, ("sdr",), (scoring.aging,))


TRIALS = (
    _of_parts("Whole histories"),
    _of_parts("Swaps", Feature.SWAPS),
    _of_parts("Swaps, dates only", Feature.SWAPS, Feature.DATES_ONLY),
    _of_parts("Swaps, time since installation", Feature.SWAPS, Feature.TIME_SINCE_INSTALLATION),
    _of_parts("Late removals", Feature.LATE_REMOVALS),
    _of_parts("Late removals, ages only", Feature.LATE_REMOVALS, Feature.AGES_ONLY),
    # The longest life rests on about twelve failures of known age, and scatters by 40%.
    replace(_of_parts("Transactions only", Feature.TRANSACTIONS_ONLY), seeds_factor=6),
    _of_parts("Slow shop", Feature.SLOW_SHOP, also=(scoring.shop_rulings,)),
    _of_parts("New names", Feature.DATES_ONLY, Feature.RENUMBERING, Feature.REREGISTRATION),
    _of_engines("Whole engine histories"),
    _of_engines("Late shop visits", Feature.LATE_SHOP_VISITS),
    replace(_of_engines("Regions and first runs", Feature.ENGINE_CONDITIONS), scorers=(life_scoring.engine_chances,)),
    _of_advice("Bathtub parts"),
    _of_forecasts("Steady removals", "steady"),
    _of_forecasts("Parked and returning aircraft", "steady", Feature.PARKING),
    _of_forecasts("Worn repairs", "steady", Feature.WORN_REPAIRS),
    _of_forecasts("Seasonal removals", "seasonal", Feature.SEASONS),
    _of_forecasts("Drifting removals", "drifting", Feature.DRIFT),
    _of_forecasts("Removals that jump", "drifting", Feature.JUMP),
    _of_engine_forecasts("Steady shop visits", "steady"),
    _of_engine_forecasts("Seasonal shop visits", "seasonal", Feature.SEASONS),
    _of_engine_forecasts("Drifting shop visits", "drifting", Feature.DRIFT),
    _of_a_logbook("Whole logbook"),
    _of_a_logbook("Late logbook", Feature.LATE_LOGBOOK),
    _of_a_logbook("Late columns", Feature.LATE_COLUMNS),
    _of_a_logbook("Holes", Feature.LOGBOOK_GAP, Feature.SHORT_FLYING),
    _of_a_logbook("Check findings", Feature.CHECK_FINDINGS),
    _of_a_logbook("Reporting grows", Feature.REPORTING_GROWTH),
    _of_a_logbook("Reporting grows, one vintage", Feature.REPORTING_GROWTH, Feature.ONE_VINTAGE),
    _of_a_logbook("Reporting grows, and landings age", Feature.REPORTING_GROWTH, model=_AGING),
    _of_sdrs("SDRs with retirements", _STEADY),
    _of_sdrs("SDRs with retirements, and landings age", _AGING),
)
