"""What the significant events subject owns."""

from schemas.results.significant_events import EngineRates, SignificantEventRecords, SignificantEvents
from tasks.analysis.declarations import Analysis, Subject

SIGNIFICANT_EVENTS = Subject(
    analyses=(
        Analysis("significant_events", lambda _: {}, (SignificantEvents, SignificantEventRecords), reads=()),
        Analysis("engine_rates", lambda _: {}, (EngineRates,), reads=()),
    )
)
