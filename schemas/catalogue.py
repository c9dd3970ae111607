"""The tables of the core and audit schemas. Result tables are listed by the analyses that write them."""

from types import ModuleType

from schemas import audit, derived, flight_interruptions, pools
from schemas.feeds import (
    actions,
    aircraft,
    components,
    deferrals,
    fleet_plan,
    heavy_checks,
    interruptions,
    logbook,
    part_list,
    sdr,
    shop_findings,
    shop_visits,
    targets,
    task_list,
    task_results,
    utilization,
)
from schemas.journal import AlertJournal, JournalFaults
from schemas.table import Table


def _declared_in(*modules: ModuleType) -> tuple[type[Table], ...]:
    return tuple(
        member
        for module in modules
        for member in vars(module).values()
        if isinstance(member, type) and issubclass(member, Table) and "__table__" in vars(member)
    )


_RECORDS_AND_DERIVED = _declared_in(
    *(sdr, aircraft, utilization, logbook, interruptions, deferrals, heavy_checks, task_results),
    *(components, shop_findings, shop_visits, part_list, task_list, actions, fleet_plan, targets),
    *(derived, flight_interruptions, pools),
)
CORE_TABLES: tuple[type[Table], ...] = (*_RECORDS_AND_DERIVED, AlertJournal)
AUDIT_TABLES: tuple[type[Table], ...] = (*_declared_in(audit), JournalFaults, *audit.SET_ASIDE.values())
