"""The parameters that the simulated records are drawn from. Ages are in flight hours unless named otherwise."""

from dataclasses import dataclass
from datetime import date

from onwing.simulation.features import Feature


@dataclass(frozen=True)
class AircraftModel:
    """Unscheduled landings are a power-law process on a virtual age, of which each heavy check takes a share back."""

    name: str
    share_of_fleet: float
    hours_per_day: float
    hours_per_cycle: tuple[float, float]
    landing_shape: float
    landing_scale: float
    check_restores: float
    engine_model: str


@dataclass(frozen=True)
class SimulatedPart:
    """Weibull life to unscheduled removal. A hard time, if finite, removes survivors on schedule.

    `weak_share` of the units last an exponential time of mean `weak_life` instead. Any unit may also fail at random, at
    a mean of `random_life`. A part with `failure_cost` is listed in the parts feed.
    """

    part_number: str
    description: str
    ata: str
    per_aircraft: int
    shape: float
    scale: float
    hard_time: float = float("inf")
    no_fault_found: float = 0.2
    weak_share: float = 0.0
    weak_life: float = 300.0
    random_life: float = float("inf")
    planned_cost: float = 0.0
    failure_cost: float = 0.0


@dataclass(frozen=True)
class Engine:
    """An engine has a Weibull life on each clock, joined by a Gumbel survival copula; the first to run out ends it."""

    model: str
    family: str
    hours_shape: float
    hours_scale: float
    cycles_shape: float
    cycles_scale: float
    gumbel_phi: float
    planned_at_cycles: float


@dataclass(frozen=True)
class SimulatedTask:
    """A hidden failure with a Weibull life, found when the task is next done. Tails use one of the `intervals`."""

    task: str
    intervals: tuple[float, ...]
    shape: float
    scale: float


OPERATOR = "SIMA"
MODELS = (
    AircraftModel("SIM-200", 0.5, 8.5, (0.9, 3.2), 1.9, 9_000, 0.35, "SE-56A"),
    AircraftModel("SIM-300", 0.3, 10.0, (1.2, 4.0), 1.0, 3_500, 0.0, "SE-56B"),
    AircraftModel("SIM-900", 0.2, 13.0, (4.5, 9.0), 1.5, 11_000, 0.5, "SE-90"),
)
FIRST_CHECK_YEARS, LATER_CHECK_YEARS, CHECK_DAYS = 6, 5, 42
FRAIL_EVERY, FRAIL_FACTOR, FRAILTY_VARIANCE = 24, 4.0, 0.05

PARTS = (
    SimulatedPart("SIM-HYD-PUMP", "Hydraulic pump", "29", 2, 2.8, 9_000),
    SimulatedPart("SIM-ADC", "Air data computer", "34", 2, 0.7, 11_000, no_fault_found=0.45),
    SimulatedPart("SIM-BLEED-VALVE", "Bleed valve", "36", 2, 1.0, 7_000),
    SimulatedPart("SIM-GENERATOR", "Generator", "24", 2, 2.0, 16_000, hard_time=14_000),
    SimulatedPart("SIM-BRAKE", "Brake unit", "32", 4, 4.5, 4_500, no_fault_found=0.02),
    SimulatedPart("SIM-FUEL-PUMP", "Fuel boost pump", "28", 4, 1.4, 30_000),
    SimulatedPart("SIM-FIRE-LOOP", "Fire detector loop", "26", 2, 1.2, 400_000),
    SimulatedPart("SIM-RAT", "Ram air turbine", "24", 1, 3.0, 1_500_000),
)
ROGUE_PART, ROGUE_SERIAL = "SIM-ADC", "ROGUE-1"
MINOR_PART_TAILS = 24

ENGINES = (
    Engine("SE-56A", "SE-56", 4.0, 21_000, 3.5, 10_000, 2.0, 11_000),
    Engine("SE-56B", "SE-56", 4.0, 24_000, 3.5, 11_500, 2.0, 12_500),
    Engine("SE-90", "SE-90", 3.0, 24_000, 3.0, 4_200, 1.5, 4_500),
)

TASKS = (
    SimulatedTask("SIM-27-001", (1_500, 2_000, 3_000), 1.6, 30_000),
    SimulatedTask("SIM-26-002", (2_000, 3_000, 4_000), 1.2, 9_000),
    SimulatedTask("SIM-25-003", (1_000, 1_500), 1.0, 120_000),
)

# Logbook defects per 1,000 flight hours, by ATA chapter. One chapter's rate steps up near the end.
DEFECT_RATES = {
    "21": 1.0, "22": 0.3, "23": 0.5, "24": 0.5, "25": 1.6, "27": 0.5, "28": 0.3, "29": 0.4, "32": 1.1, "33": 1.3,
    "34": 0.9, "36": 0.6, "49": 0.4, "52": 0.4, "73": 0.2,
}  # fmt: skip
STEP_ATA, STEP_DAYS = "36", 100
# One tail's fault keeps coming back in the last month, and is written up under three chapters.
CHRONIC_THING, CHRONIC_DAYS_AGO, CHRONIC_CHAPTERS = "PRECOOLER", (26, 19, 12, 8, 3), ("21", "73", "21", "49", "21")

# What a defect leads to. Unscheduled landings come on top of these, from the aging process.
PHASE_SHARES = {"before_takeoff": 0.45, "takeoff": 0.05, "climb": 0.12, "cruise": 0.26, "approach_landing": 0.12}
DEFERRED_SHARE, RESTRICTED_SHARE = 0.6, 0.15
ABNORMAL_SHARE = {"takeoff": 0.08, "approach_landing": 0.02}  # of defects that cannot be deferred
DELAYED_SHARE, CANCELLED_SHARE = 0.2, 0.015  # of the same
SDR_SHARE_OF_LANDINGS = 0.9

# The programme's own feeds. The stations are made up; the delay codes are IATA's.
CABIN_SHARES = {"25": 0.7, "33": 0.3}  # of the crew's reports
STATIONS = {"XHB": 0.5, "XNO": 0.2, "XSO": 0.15, "XEA": 0.1, "XWE": 0.05}
TECHNICAL_DELAY_CODES = {"41": 0.75, "44": 0.1, "46": 0.15}
OTHER_DELAY_CAUSES = {"51": "bird strike", "52": "damage on the ground", "71": "weather", "93": "late inbound aircraft"}
OTHER_DELAYS_A_TECHNICAL_ONE, SHARE_NAMING_THEIR_ENTRY, DELAY_THRESHOLD_MINUTES = 0.3, 0.85, 15
ETOPS_MODEL, ETOPS_SHARE = "SIM-900", 0.7
DEFERRAL_CATEGORIES, DEFERRAL_DAYS = {"B": 0.2, "C": 0.6, "D": 0.2}, {"B": 3, "C": 10, "D": 120}
# Days open are gamma with shape 2. The scale is this share of the days allowed, or of 30.
DAYS_OPEN_SCALE, EXTENDED_SHARE = 0.22, 0.9  # the second of the items that need an extension
TARGETS = (
    {"metric": "shutdowns_per_1000_engine_hours", "model": ETOPS_MODEL, "alert_level": 0.05, "target": 0.02},
    {"metric": "pilot_reports_per_1000_hours", "ata": STEP_ATA, "alert_level": 1.5, "world_fleet": 0.45},
    {"metric": "mtbur", "part_number": "SIM-HYD-PUMP", "alert_level": 4000.0, "target": 8000.0, "world_fleet": 8500.0},
)

# For the features that can be switched on.
REAL_RATE_FACTOR, DEFECT_FRAILTY_VARIANCE, REPORTING_GROWTH = 12.5, 0.04, 0.08
RETIREMENT_YEARS = 13
C_CHECK_EVERY_DAYS, C_CHECK_DAYS, C_CHECK_FINDINGS = 547, 21, 300
BENCH_TEST_DAYS, REPAIR_DAYS = 10, 120
FLYING_SWING, LOG_WEAR_SWING = 0.35, 0.6
MONTHLY_WANDER, YEARLY_TREND, JUMP_FACTOR = 0.04, 0.15, 2.0
PARKED_DAYS, STORAGE_DAYS, BACK_FOR_DAYS = 220, 547, 200
REPAIRED_LIFE = 0.6
ENGINE_LIFE_BY_REGION = {"north": 1.2, "east": 0.9, "south": 0.6}
ENGINE_LIFE_BY_RUN = {"first": 1.25, "mature": 0.75}


@dataclass(frozen=True)
class World:
    """What the airline flies. An eventful one has narratives, a chronic fault, a rogue unit and a rate that steps up."""

    models: tuple[AircraftModel, ...] = MODELS
    parts: tuple[SimulatedPart, ...] = PARTS
    engines: tuple[Engine, ...] = ENGINES
    is_eventful: bool = True


@dataclass(frozen=True)
class Scenario:
    """Unless it `has_programme_feeds`, interruptions and deferrals are only in the logbook's own columns."""

    aircraft: int
    years: int
    seed: int
    parts: int
    last_day: date
    features: tuple[Feature, ...] = ()
    world: World = World()
    step_factor: float = 3.0
    has_programme_feeds: bool = False
