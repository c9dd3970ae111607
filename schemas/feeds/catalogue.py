"""The feeds, by name."""

from schemas.feeds.actions import ACTIONS
from schemas.feeds.aircraft import AIRCRAFT
from schemas.feeds.components import COMPONENTS
from schemas.feeds.deferrals import DEFERRALS
from schemas.feeds.fleet_plan import FLEET_PLAN
from schemas.feeds.heavy_checks import HEAVY_CHECKS
from schemas.feeds.interruptions import INTERRUPTIONS
from schemas.feeds.logbook import LOGBOOK
from schemas.feeds.part_list import PARTS
from schemas.feeds.sdr import SDR
from schemas.feeds.shop_findings import SHOP_FINDINGS
from schemas.feeds.shop_visits import SHOP_VISITS
from schemas.feeds.targets import TARGETS
from schemas.feeds.task_list import TASK_CATALOGUE
from schemas.feeds.task_results import TASK_RESULTS
from schemas.feeds.utilization import UTILIZATION

FEEDS = {
    feed.name: feed
    for feed in (
        SDR,
        AIRCRAFT,
        UTILIZATION,
        LOGBOOK,
        INTERRUPTIONS,
        DEFERRALS,
        COMPONENTS,
        SHOP_FINDINGS,
        SHOP_VISITS,
        HEAVY_CHECKS,
        TASK_RESULTS,
        PARTS,
        TASK_CATALOGUE,
        ACTIONS,
        FLEET_PLAN,
        TARGETS,
    )
}
