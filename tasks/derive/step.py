"""The derive step: rebuilds what follows from the merged records."""

from datetime import date

from schemas import derived
from schemas.feeds.parts import Components
from tasks.context import Night
from tasks.derive.coverage import coverage_of
from tasks.derive.cross_checks import cross_check
from tasks.derive.flying import derive_flying
from tasks.derive.odometers import Odometers
from tasks.derive.sdr_links import link_reports
from tasks.derive.stays import derive_stays
from tasks.warehouse.database import append, open_staged

# The stage step empties these.
DERIVED_TABLES = (derived.Coverage, derived.Fleet, derived.Odometers, Components)


def derive(night: Night, changed_feeds: frozenset[str]) -> None:
    # Stays and the flying behind their ages are kept whole, and analyses rewind them to as-of. But a date in the
    # future is a slip, and must not stretch what a feed is taken to cover.
    horizon = max(night.as_of, date.today())
    with open_staged(night.database) as db:
        if "sdr" in changed_feeds:
            link_reports(db)
        coverage = coverage_of(db, night.as_of, horizon, night.settings.quality.gap_days)
        append(db, derived.Coverage, coverage)
        flying = derive_flying(db, coverage, night.as_of, horizon)
        append(db, derived.Fleet, flying.fleet)
        append(db, derived.Odometers, flying.odometers)
        stays = derive_stays(db, Odometers(flying.fleet, flying.odometers), coverage, night.settings)
        append(db, Components, stays.stays)
        cross_check(db, night.as_of, night.run_id, [flying.warnings, stays.warnings])
