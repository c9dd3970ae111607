"""How far the machine's clock may be believed, before anything is forgotten on its word.

A clock that is years ahead looks just like a project that has lain dormant. Only new records tell the two apart.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

from schemas.audit import Files, Runs, Sightings
from tasks.facts.inputs import Inputs, once_per_night
from tasks.runtime.context import is_far_ahead, latest_today
from tasks.warehouse.database import fetch, scalar

CLOCK_TABLES = (Runs, Files, Sightings)
# A longer step from the last night and the last record is a leap.
_LONGEST_STEP = timedelta(days=7)
# More nights than this were hardly all on a wrong clock. Tonight's is then likelier to be behind.
_MOST_WRONG_NIGHTS = 92
# A record that was dated in the future when it came is no witness that its day has come.
_LAST_RECORD = """
    SELECT max(record_date) FROM audit.sightings JOIN audit.files f USING (file_id) LEFT JOIN audit.runs r USING (run_id)
    WHERE f.status = 'loaded' AND record_date <= coalesce(r.started_at::DATE, ?) + 1
"""


@dataclass(frozen=True)
class Clock:
    """`nights` are the dates of the published runs, in order."""

    nights: list[date]
    last_record: date

    def borne_out(self, day: date) -> date:
        """`day`, less the leaps before it. Retention counts from here."""
        days = [*(night for night in self.nights if night < day), day]
        return min(day, date.today()) - sum((self._leap(*step) for step in pairwise(days)), timedelta())

    @property
    def first_wrong_night(self) -> date | None:
        """Where the nights begin that a leap took into what is now the future."""
        ahead = [night for night in self.nights if is_far_ahead(night)]
        # A clock that is before the last record, or before all of several nights, is itself the wrong one.
        is_behind = is_far_ahead(self.last_record) or len(ahead) == len(self.nights) > 1
        if is_behind or not 0 < len(ahead) <= _MOST_WRONG_NIGHTS:
            return None
        before = max((night for night in self.nights if night < ahead[0]), default=date.min)
        return ahead[0] if self._leap(before, ahead[0]) else None

    def _leap(self, start: date, end: date) -> timedelta:
        step = end - max(start, self.last_record)
        return step if step > _LONGEST_STEP else timedelta()


def remembered_alerts() -> str:
    """A subquery on results.alerts. A run for an earlier day has none, unless a wrong clock dated them in the future."""
    return f"(FROM results.alerts WHERE as_of <= $1 OR (as_of > DATE '{latest_today()}' AND first_raised_on <= $1))"


@once_per_night
def load_clock(inputs: Inputs) -> Clock:
    nights = fetch(inputs.db, "SELECT DISTINCT as_of FROM audit.runs ORDER BY 1")["as_of"].to_list()
    return Clock(nights, scalar(inputs.db, _LAST_RECORD, date.today()) or date.min)
