"""The figures that may be given an alert level or a target, each under the name of its own result column."""

from dataclasses import dataclass
from enum import Enum, auto

_OF_INTERRUPTIONS = [f"{counted}_per_100_departures" for counted in ("delays", "cancellations", "interruptions")]


class Measure(Enum):
    RATE = auto()  # events over flying
    RELIABILITY = auto()  # 100 less a rate per 100 departures
    MEAN_TIME = auto()  # flying over events
    COUNT = auto()  # events alone
    SHARE = auto()  # from 0 to 1
    STATE = auto()  # it may go either way until its month is over


class Scope(Enum):
    FLEET = auto()
    CHAPTER = auto()  # a fleet, or one of its chapters
    PART = auto()


@dataclass(frozen=True)
class Metric:
    """`names` are what people call it, between commas. A rate is `per` so many of a unit of flying.

    It is judged over the first of its `windows`, in months, unless its level names another.
    """

    name: str
    label: str
    measure: Measure
    scope: Scope
    names: str
    per: tuple[int, str] | None = None
    windows: tuple[int, ...] = (1, 3, 12)

    @property
    def higher_is_better(self) -> bool:
        return self.measure in (Measure.RELIABILITY, Measure.MEAN_TIME)

    @property
    def is_in_percent(self) -> bool:
        """A departure is interrupted or it is not, so these rates are percentages."""
        return self.measure is Measure.RELIABILITY or self.name in _OF_INTERRUPTIONS


def _rate(
    counted: str, words: str, names: str, per: tuple[int, str], scope: Scope, windows: tuple[int, ...] = (1, 3, 12)
) -> Metric:
    amount, unit = per
    name = f"{counted}_per_{amount}_{unit.replace(' ', '_')}"
    return Metric(name, f"{words} per {amount:,} {unit}", Measure.RATE, scope, f"{counted}, {names}", per, windows)


def _of_deferrals(name: str, label: str, measure: Measure, names: str) -> Metric:
    return Metric(name, label, measure, Scope.FLEET, f"{name}, {names}", windows=(1,))


_HOURS, _DEPARTURES, _ENGINE_HOURS = (1000, "hours"), (100, "departures"), (1000, "engine hours")
_YEARLY = (12, 1, 3)
_REPORTS = {
    "reports": "defect, defect report, logbook report, log entry, logbook entry, snag, writeup, write up",
    "pilot_reports": "pirep, pilot, pilot defect, pilot complaint, flight crew report, pilot writeup, pilot write up",
    "maintenance_reports": "marep, mirep, mrep, maintenance, maint report, mx report, maintenance defect",
    "cabin_reports": "carep, cabrep, cabin, cabin defect, cabin crew report, cabin log",
}
_DEFERRALS = "deferred defect, deferred item, mel, mel deferral, mel item, add, dmi, hil"
_OPEN = "open deferral, open mel, open mel item, open deferred defect, open deferred item, open add, open dmi"

# Of two rates that share a name, the first is meant where no unit is given.
_LISTED = (
    Metric(
        "dispatch_reliability",
        "dispatch reliability",
        Measure.RELIABILITY,
        Scope.CHAPTER,
        "dispatch reliability, despatch reliability, dispatch, tdr, dr, mechanical dispatch reliability, mdr",
    ),
    *(
        _rate(counted, counted.replace("_", " "), names, per, Scope.CHAPTER)
        for counted, names in _REPORTS.items()
        for per in (_HOURS, _DEPARTURES)
    ),
    Metric("delays", "delays", Measure.COUNT, Scope.CHAPTER, "delays"),
    Metric("cancellations", "cancellations", Measure.COUNT, Scope.CHAPTER, "cancellations"),
    _rate("delays", "delays", "delayed departure", _DEPARTURES, Scope.CHAPTER),
    _rate("cancellations", "cancellations", "cancelled departure", _DEPARTURES, Scope.CHAPTER),
    _rate(
        "interruptions",
        "delays and cancellations",
        "delay cancellation, d c, dispatch interruption, schedule interruption",
        _DEPARTURES,
        Scope.CHAPTER,
    ),
    _rate(
        "shutdowns",
        "in-flight shutdowns",
        "ifsd, in flight shutdown, inflight shutdown, engine shutdown, engine ifsd, engine in flight shutdown, "
        "in flight engine shutdown, in flight shut down",
        _ENGINE_HOURS,
        Scope.FLEET,
        _YEARLY,
    ),
    _rate(
        "etops_shutdowns",
        "ETOPS shutdowns",
        "etops ifsd, etops in flight shutdown, edto ifsd",
        _ENGINE_HOURS,
        Scope.FLEET,
        _YEARLY,
    ),
    _rate(
        "removals",
        "unscheduled removals",
        "unscheduled removal, urr, component removal, unscheduled component removal, component unscheduled removal",
        (1000, "unit hours"),
        Scope.PART,
        (3, 1, 12),
    ),
    _rate(
        "unscheduled_removals",
        "unscheduled engine removals",
        "unscheduled engine removal, unplanned engine removal, uer, uerr, engine urr",
        _ENGINE_HOURS,
        Scope.FLEET,
        _YEARLY,
    ),
    Metric(
        "mtbur", "MTBUR", Measure.MEAN_TIME, Scope.PART, "mtbur, mean time between unscheduled removal", None, _YEARLY
    ),
    _rate("deferrals", "deferrals", _DEFERRALS, _HOURS, Scope.FLEET),
    _rate("deferrals", "deferrals", _DEFERRALS, _DEPARTURES, Scope.FLEET, (1,)),
    _of_deferrals(
        "share_deferred", "share of defects deferred", Measure.SHARE, "share defect deferred, deferral share"
    ),
    _of_deferrals("open_items", "open deferrals", Measure.STATE, _OPEN),
    Metric(
        "open_per_aircraft",
        "open deferrals per aircraft",
        Measure.STATE,
        Scope.FLEET,
        f"open, open item, {_OPEN}, {_DEFERRALS}, deferral",
        (1, "aircraft"),
        (1,),
    ),
    _of_deferrals("overdue", "overdue deferrals", Measure.STATE, "overdue deferral, overdue item, overdue mel"),
    _of_deferrals("extended", "deferrals extended", Measure.COUNT, "extension, mel extension, deferral extension"),
    _of_deferrals("median_days_to_close", "median days to close a deferral", Measure.STATE, "median time to close"),
    _of_deferrals(
        "mean_days_to_close",
        "mean days to close a deferral",
        Measure.STATE,
        "mean time to close, days to close, time to close",
    ),
)
METRICS = {metric.name: metric for metric in _LISTED}
