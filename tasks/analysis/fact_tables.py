"""The tables behind the shared facts, for an analysis to name among those that it `reads`."""

from schemas.derived import (
    Arrivals,
    Books,
    ColumnGaps,
    Coverage,
    Departures,
    EngineRuns,
    Fleet,
    FleetCoverage,
    OdometerReadings,
    OperatorPeriods,
    Positions,
    Registrations,
    Reissues,
    RemovalGaps,
    RepeatedEntries,
    RescaledDelays,
    Standstills,
    TailGaps,
    UnitCoverage,
)
from schemas.feeds.aircraft import Aircraft
from schemas.feeds.components import ComponentRecords, Components
from schemas.feeds.heavy_checks import HeavyChecks
from schemas.feeds.logbook import Logbook
from schemas.feeds.part_list import Parts
from schemas.feeds.sdr import Sdr, SdrEvents
from schemas.feeds.shop_visits import ShopVisits
from schemas.feeds.task_list import TaskCatalogue
from schemas.feeds.utilization import Utilization
from schemas.flight_interruptions import FlightInterruptions
from schemas.pools import PlannedFlying
from schemas.table import Table

ODOMETERS = (Fleet, OdometerReadings, OperatorPeriods, Reissues, Departures)
FLYING = (*ODOMETERS, FleetCoverage, TailGaps)
LOGBOOK = (
    Logbook,
    FlightInterruptions,
    RepeatedEntries,
    RescaledDelays,
    ColumnGaps,
    Registrations,
    OperatorPeriods,
    Reissues,
)
LOGBOOK_AND_SDRS = (*LOGBOOK, Sdr, SdrEvents, HeavyChecks, Standstills)
# In-service events, with the windows in which they were watched.
EVENTS = (*FLYING, *LOGBOOK_AND_SDRS, Coverage, Arrivals)
FITTED_ENGINES = (Aircraft, EngineRuns, Fleet, Registrations, Reissues)
SIGNIFICANT = (*LOGBOOK, Utilization, ShopVisits, Sdr, Fleet, Aircraft)
STAYS = (*ODOMETERS, PlannedFlying, Coverage, Components, Positions, RemovalGaps, UnitCoverage)
BOOKS: tuple[type[Table], ...] = (Books, Coverage, Fleet, RemovalGaps, UnitCoverage, Components)
TASK_LIST = (TaskCatalogue, Aircraft, Fleet, Logbook, SdrEvents, ComponentRecords)
# Every analysis is given the parts feed among its settings, so none needs to name these for that.
PART_SETTINGS = (Parts, ComponentRecords)
