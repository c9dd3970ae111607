"""The scenarios that are tried, and what is scored in each."""

from dataclasses import dataclass, replace
from datetime import date

from onwing.simulation.features import Feature
from onwing.simulation.truth import Engine, Model, Part, Scenario, World
from onwing.validation import scoring
from onwing.validation.scoring import Scorer

LAST_DAY = date(2025, 12, 31)


@dataclass(frozen=True)
class Trial:
    """`feeds` are those that go into the inbox. The scenario's seed is replaced for each replicate.

    A trial whose figures scatter widely needs `seeds_factor` times the usual seeds to measure their bias.
    """

    name: str
    scenario: Scenario
    feeds: tuple[str, ...]
    scorers: tuple[Scorer, ...]
    seeds_factor: int = 1


_STEADY = Model("SIM", 1.0, 8.5, (1.2, 3.0), 1.0, 2_500, 0.0, "SE")
_AGING = replace(_STEADY, landing_shape=2.0, landing_scale=9_000)
_WORLD = World(
    models=(_STEADY,),
    parts=(
        Part("WEARS", "Wears out", "29", 2, 2.5, 9_000, no_fault_found=0.4),
        Part("RANDOM", "Fails at random", "36", 2, 1.0, 7_000, no_fault_found=0.4),
        Part("EARLY", "Fails early", "34", 2, 0.7, 6_000, no_fault_found=0.4),
        Part("LASTS", "Lasts long", "28", 4, 1.4, 20_000, no_fault_found=0.4),
    ),
    # Hours alone end this engine's life, so that its true scale is a plain number.
    engines=(Engine("SE", "SE", 2.0, 18_000, 2.0, 1e9, 1.0, 1e9),),
    is_eventful=False,
)


def _scenario(aircraft: int, years: int, features: tuple[Feature, ...], model: Model = _STEADY) -> Scenario:
    return Scenario(
        aircraft, years, 0, 0, LAST_DAY, (Feature.MONTHLY_FLYING, *features), replace(_WORLD, models=(model,))
    )


def _of_parts(name: str, *features: Feature, also: tuple[Scorer, ...] = ()) -> Trial:
    feeds = ("aircraft", "utilization", "components", *(("shop_findings",) if Feature.SLOW_SHOP in features else ()))
    scorers = (scoring.mtbur, scoring.part_lives, scoring.positions_forecast, scoring.worsening_parts, *also)
    return Trial(name, _scenario(30, 8, features), feeds, scorers)


def _of_engines(name: str, *features: Feature) -> Trial:
    return Trial(name, _scenario(60, 6, features), ("aircraft", "utilization", "shop_visits"), (scoring.engine_lives,))


def _of_a_logbook(name: str, *features: Feature, model: Model = _STEADY) -> Trial:
    scorers: tuple[Scorer, ...] = (scoring.aging, scoring.perfect_months)
    # These are the cases in which the true rate is steady, and all that is logged comes from service.
    if model is _STEADY and Feature.REPORTING_GROWTH not in features:
        scorers += (
            (scoring.rate_alerts,)
            if Feature.CHECK_FINDINGS in features
            else (scoring.rate_alerts, scoring.report_rates)
        )
    return Trial(
        name, _scenario(16, 4, (Feature.REAL_RATES, *features), model), ("aircraft", "utilization", "logbook"), scorers
    )


def _of_sdrs(name: str, model: Model) -> Trial:
    return Trial(name, _scenario(60, 5, (Feature.SDRS_ONLY, Feature.RETIREMENTS), model), ("sdr",), (scoring.aging,))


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
