"""Deferrals by fleet and month."""

from schemas.results.deferrals import DeferralMetrics, DeferredItems
from tasks.analysis.declarations import Analysis

ANALYSIS = Analysis("deferrals", lambda _: {}, (DeferredItems, DeferralMetrics), ("deferrals",), reads=())
