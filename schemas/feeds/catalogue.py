"""The feeds, by name."""

from schemas.feeds.actions import ACTIONS
from schemas.feeds.fleet import AIRCRAFT, HEAVY_CHECKS, LOGBOOK, TASK_RESULTS, UTILIZATION
from schemas.feeds.part_list import PARTS
from schemas.feeds.parts import COMPONENTS, SHOP_FINDINGS, SHOP_VISITS
from schemas.feeds.sdr import SDR
from schemas.feeds.task_list import TASK_CATALOGUE

FEEDS = {
    feed.name: feed
    for feed in (
        SDR,
        AIRCRAFT,
        UTILIZATION,
        LOGBOOK,
        COMPONENTS,
        SHOP_FINDINGS,
        SHOP_VISITS,
        HEAVY_CHECKS,
        TASK_RESULTS,
        PARTS,
        TASK_CATALOGUE,
        ACTIONS,
    )
}
