"""What real airlines, and their records, have that the tidy simulated one lacks. Each can be switched on by itself."""

from enum import StrEnum


class Feature(StrEnum):
    REAL_RATES = "real-rates"
    REPORTING_GROWTH = "reporting-growth"
    ONE_VINTAGE = "one-vintage"
    RETIREMENTS = "retirements"
    CHECK_FINDINGS = "check-findings"
    SEASONS = "seasons"
    DRIFT = "drift"
    JUMP = "jump"
    PARKING = "parking"
    WORN_REPAIRS = "worn-repairs"
    ENGINE_CONDITIONS = "engine-conditions"
    SWAPS = "swaps"
    SLOW_SHOP = "slow-shop"
    RENUMBERING = "renumbering"
    REREGISTRATION = "reregistration"
    MONTHLY_FLYING = "monthly-flying"
    SHORT_FLYING = "short-flying"
    LATE_LOGBOOK = "late-logbook"
    LOGBOOK_GAP = "logbook-gap"
    LATE_COLUMNS = "late-columns"
    LATE_REMOVALS = "late-removals"
    LATE_SHOP_VISITS = "late-shop-visits"
    DATES_ONLY = "dates-only"
    AGES_ONLY = "ages-only"
    TIME_SINCE_INSTALLATION = "time-since-installation"
    TRANSACTIONS_ONLY = "transactions-only"
    SDRS_ONLY = "sdrs-only"


MEANINGS = {
    Feature.REAL_RATES: "A logbook entry per 8 flight hours, and some tails have more than others",
    Feature.REPORTING_GROWTH: "8% more gets written up each year, on every tail",
    Feature.ONE_VINTAGE: "All aircraft were delivered within one year",
    Feature.RETIREMENTS: "Aircraft leave at 13 years of age",
    Feature.CHECK_FINDINGS: "An unlisted check of three weeks every 18 months, with 300 findings",
    Feature.SEASONS: "Flying swings by 35% over the year. The wear of engines, and of parts that stay put, swings more",
    Feature.DRIFT: "That wear wanders by 4% a month, on a trend of 15% a year up or down",
    Feature.JUMP: "It doubles or halves on one day of the last two years",
    Feature.PARKING: "A third of the aircraft have stood for seven months, and a third are back from 18 months' storage",
    Feature.WORN_REPAIRS: "Where parts stay put, a replacement lasts 60% as long as the unit first fitted",
    Feature.ENGINE_CONDITIONS: "Engines last half as long in the south as in the north, and 60% as long after a first visit",
    Feature.SWAPS: "Each unit is swapped or robbed about once a year",
    Feature.SLOW_SHOP: "A unit with no fault found is back in 10 days, no younger; a repair is ruled on after 120",
    Feature.RENUMBERING: "The first part gets a new number, on wing",
    Feature.REREGISTRATION: "Every other aircraft gets a new registration",
    Feature.MONTHLY_FLYING: "Utilization comes by month",
    Feature.SHORT_FLYING: "The first fleet's utilization stops some months early",
    Feature.LATE_LOGBOOK: "The first fleet's logbook starts about halfway",
    Feature.LOGBOOK_GAP: "Three months of the first fleet's logbook are missing",
    Feature.LATE_COLUMNS: "The logbook's optional columns are empty until about halfway",
    Feature.LATE_REMOVALS: "Removals are on record from about halfway, with no entry ages",
    Feature.LATE_SHOP_VISITS: "Shop visits are on record from about halfway",
    Feature.DATES_ONLY: "Stays have dates, and no ages but those at the start",
    Feature.AGES_ONLY: "Stays that began before the records have ages, and no installation date",
    Feature.TIME_SINCE_INSTALLATION: "Stays give the time since installation, not since repair",
    Feature.TRANSACTIONS_ONLY: "Installs and removals from about halfway, with no list of what was on wing",
    Feature.SDRS_ONLY: "Nothing but SDRs",
}
