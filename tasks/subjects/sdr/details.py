"""What the explorer's page on a system says of its SDRs."""

from tasks.report.blocks import Block, grid
from tasks.report.columns import FLEET
from tasks.report.things import Thing
from tasks.subjects.sdr.report import COUNTS
from tasks.warehouse.database import Connection, fetch


def of_a_system(db: Connection, system: Thing) -> list[Block]:
    fleets = f"""
        SELECT operator, model, sum(reports)::BIGINT AS reports, sum(events)::BIGINT AS events,
            sum(unscheduled_landings)::BIGINT AS unscheduled_landings
        FROM results.sdr_monthly WHERE {system.condition} GROUP BY ALL ORDER BY events DESC, operator, model
    """
    caption = "Fleets differ in size, and operators report differently, so this ranks no airline."
    return [grid("SDRs by fleet", fetch(db, fleets), [FLEET, *COUNTS], "results.sdr_monthly", caption)]
