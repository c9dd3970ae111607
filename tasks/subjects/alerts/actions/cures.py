"""Judges the fixes that no rate can: those for one fault, one unit, one event or a condition."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from tasks.analysis.declarations import Nature
from tasks.facts.events import settled_until
from tasks.facts.inputs import Inputs
from tasks.runtime.wording import counted
from tasks.warehouse.database import Row, fetch

# Evidence from this long after a fix is no longer of the time before it.
TAKES_EFFECT_IN = timedelta(days=120)
_YEAR = timedelta(days=365)
# A unit that is to be scrapped or tested must first come off, and that removal is no failure of the fix.
_TO_TAKE_IT_OFF = timedelta(days=14)
_TIMES_ITS_SHORT_STAYS = 3
_STAYS_OF_A_UNIT = """
    SELECT installed_on, removed_on, is_failure, coalesce(removed_on, aged_on) AS last_day FROM core.components
    WHERE part_number = ? AND serial_number = ? AND problem IS NULL ORDER BY last_day
"""


@dataclass(frozen=True)
class Cure:
    verdict: str | None
    meaning: str
    events_after: int | None = None


def cure_of(inputs: Inputs, nature: Nature, fix: Row, alert: Row | None, records: pl.DataFrame) -> Cure:
    """`records` are the alert's own."""
    if nature is Nature.EVENT:
        return Cure(None, "It closes the investigation. One event has no rate to judge it by.")
    if nature is Nature.FAULT:
        return _of_a_unit(inputs, fix, records) if fix["serial_number"] else _of_a_defect(inputs, fix, records)
    if alert is None or alert["state"] == "cleared":
        when = f" on {alert['cleared_on']}" if alert else ""
        if nature is Nature.RISE:
            return Cure("back_to_normal", f"The alert cleared{when}, as it may have done without the action.")
        return Cure("worked", f"It worked: the alert cleared{when}.")
    if inputs.as_of - fix["action_date"] > (TAKES_EFFECT_IN if nature is Nature.RISE else _YEAR):
        return Cure("did_not_work", "It did not work: the alert still holds.")
    return Cure("too_early", "It is too early to tell: the alert still holds.")


def _of_a_defect(inputs: Inputs, fix: Row, records: pl.DataFrame) -> Cure:
    """Only that fault's entries count, and only days on which it would have been written up."""
    fixed, to_hold = fix["action_date"], inputs.settings.alerts.repeat_days
    again = records.filter(pl.col("date").is_between(fixed, fixed + _YEAR, "right"))["date"].sort()
    if len(again):
        return Cure("did_not_work", f"It did not work: the fault came back on {again[0]}.", len(again))
    until = settled_until(inputs, "sdr" if set(records["feed"]) == {"sdr"} else "logbook")
    days = (until - fixed).days
    if days < to_hold:
        return Cure("too_early", f"It is too early to tell: a fix must hold for {to_hold} days of settled records.", 0)
    if inputs.odometers.between(pl.Series([fix["tail"]]), pl.Series([fixed]), pl.Series([until]))["hours"][0] == 0:
        return Cure("too_early", "It is too early to tell: no flying is on record since.", 0)
    return Cure("worked", f"It worked: the fault has not come back in {counted(days, 'day')}.", 0)


def _of_a_unit(inputs: Inputs, fix: Row, records: pl.DataFrame) -> Cure:
    """It must stay out of service, or serve several times as long as in the stays that raised the alert."""
    fixed: date = fix["action_date"]
    stays = fetch(inputs.db, _STAYS_OF_A_UNIT, fix["part_number"], fix["serial_number"])
    length = (pl.col("last_day") - pl.col("installed_on")).dt.total_days()
    short = stays.filter(pl.col("removed_on") <= fixed, pl.col("removed_on").is_in(records["date"].implode()))
    to_hold = inputs.settings.alerts.repeat_days
    to_serve = max(to_hold, round(_TIMES_ITS_SHORT_STAYS * (short.select(length.median()).item() or 0)))
    is_later = (pl.col("installed_on") >= fixed) | (pl.col("last_day") > fixed + _TO_TAKE_IT_OFF)
    served = (pl.col("last_day") - pl.max_horizontal("installed_on", fixed)).dt.total_days()
    later = stays.filter(is_later | pl.col("removed_on").is_null()).with_columns(served=served.clip(0).cum_sum())
    failures = later.filter("is_failure", pl.col("served") < to_serve)
    if failures.height:
        return Cure(
            "did_not_work", f"It did not work: the unit came off again on {failures['removed_on'][0]}.", failures.height
        )
    if later.height:
        days = int(later["served"].to_numpy().max(initial=0))
        if days >= to_serve:
            return Cure("worked", f"It worked: the unit has served {to_serve} days since, with no failure in them.", 0)
        return Cure("too_early", f"It is too early to tell: the unit has served {days} of {to_serve} days since.", 0)
    last_day = inputs.coverage.filter(feed="components").select(pl.col("last_day").max()).item() or fixed
    if (last_day - fixed).days < to_hold:
        return Cure("too_early", f"It is too early to tell: the unit must stay out of service for {to_hold} days.", 0)
    return Cure("worked", "It worked: the unit has not been fitted again.", 0)
