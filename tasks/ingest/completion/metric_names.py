"""Reads the name of a programme figure as people write it, such as `PIREPs per 100 FH (3-month average)`."""

import re
from dataclasses import dataclass
from functools import cache

from schemas.metrics import METRICS, Measure, Metric
from tasks.ingest.columns.terms import words_of

_UNITS = {
    "hours": "h|hr|hour|fh|flight hour|flying hour|flt hr|flight hr",
    "departures": "departure|dep|revenue departure|cycle|flight cycle|fc|landing|takeoff|take off|t o|sector|flight",
    "engine hours": "efh|eh|engine hour|engine flight hour|engine fh|engine hr",
    "unit hours": "uh|ufh|unit hour|unit flight hour|unit flying hour|component hour",
    "aircraft": "aircraft|ac|a c|tail",
}
# An engine's or a unit's hours are often called just that. Flight hours would be the aircraft's.
_BARE_HOURS = ("h", "hr", "hour")
_WINDOW = re.compile(r"\b(\d+) (?:month|mth|mo|m)\b")
_PER = re.compile(r"\bper (?:(\d+) (k )?)?(.+)$")
_OF_A_RATE = frozenset({"rate", "percent", "percentage", "pct"})
_SAYS_NOTHING = frozenset(
    {"technical", "tech", "total", "all", "fleet", "of", "and", "the", "monthly", "rolling", "moving", "average", "avg"}
)
_OF_A_COUNT = frozenset({"number", "count", "no"})
# These name result columns that hold counts, so they are never taken for the rates.
_COUNTS = frozenset(name.partition("_per_")[0] for name in METRICS if "_per_" in name)


@dataclass(frozen=True)
class Named:
    """A figure in the writer's unit, times `factor`, is in the metric's."""

    metric: Metric
    factor: float = 1
    window_months: int | None = None


def metric_named(text: str) -> Named | None:
    """None unless every word is understood."""
    if text in _COUNTS and text not in METRICS:
        return None
    whole = re.sub(r"(?i)\b([at])/([co])\b", r"\1 \2", re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", text))
    whole = re.sub(r"(?<=\d)[,. ](?=000(?!\d))", "", whole)
    words = _singular(whole.replace("%", " percent ").replace("/", " per "))
    phrase = " ".join(word for word in words if word not in _SAYS_NOTHING | _OF_A_RATE | _OF_A_COUNT)
    window = int(months[1]) if (months := _WINDOW.search(phrase)) else None
    phrase = " ".join(_WINDOW.sub("", phrase).split())
    per = _PER.search(phrase)
    subject = phrase[: per.start()] if per else phrase
    for metric in _by_name().get(frozenset(subject.split()), _in_its_unit(subject)):
        if per:
            if metric.per and _is_the_unit(per[3], metric.per[1]) and (amount := int(per[1] or 1)):
                return Named(metric, metric.per[0] / amount / (1000 if per[2] else 1), window)
        elif _is_meant(metric, frozenset(words)):
            return Named(metric, window_months=window)
    return None


def _singular(text: str) -> list[str]:
    return [re.sub(r"ies$", "y", word).removesuffix("s") for word in words_of(text.lower()) if word != "s"]


@cache
def _by_name() -> dict[frozenset[str], list[Metric]]:
    """By the words of each name, in any order."""
    named: dict[frozenset[str], list[Metric]] = {}
    for metric in METRICS.values():
        for name in metric.names.split(","):
            named.setdefault(frozenset(_singular(name)), []).append(metric)
    return named


def _in_its_unit(subject: str) -> list[Metric]:
    """A mean time may be followed by its unit, as in `MTBUR (FH)`."""
    bare = re.sub(rf" (?:in )?(?:{_UNITS['hours']}|{_UNITS['unit hours']})$", "", subject)
    return [metric for metric in _by_name().get(frozenset(bare.split()), []) if metric.measure is Measure.MEAN_TIME]


def _is_the_unit(written: str, unit: str) -> bool:
    return (unit.endswith(" hours") and written in _BARE_HOURS) or written in _UNITS[unit].split("|")


def _is_meant(metric: Metric, words: frozenset[str]) -> bool:
    """For a name without a unit of flying. `Delays` are a count and `delay rate` is not."""
    if metric.measure is Measure.RATE:
        is_in_percent = not words.isdisjoint(_OF_A_RATE - {"rate"})
        return words.isdisjoint(_OF_A_COUNT) and (not is_in_percent or metric.is_in_percent)
    if metric.measure in (Measure.COUNT, Measure.STATE):
        return words.isdisjoint(_OF_A_RATE) and not metric.per
    return True
