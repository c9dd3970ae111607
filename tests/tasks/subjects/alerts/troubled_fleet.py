"""A simulated fleet with known troubles at the end of 2024, and a year of records after them."""

import json
import shutil
from datetime import date, timedelta

import numpy as np
import polars as pl

from tests.support import as_csv, cli, playground

FIRST_DAY, RAISED, LAST_DAY = date(2021, 1, 1), date(2024, 12, 20), date(2025, 12, 31)
TAILS = [f"EI-T{chr(65 + place // 5)}{chr(65 + place % 5)}" for place in range(20)]
FRAIL, CURED, STUBBORN, DOOR = TAILS[:4]
CANCELLATION = 25_720
_THINGS = {
    21: ("pack valve", "cabin fan", "outflow valve", "mixer duct"),
    25: ("seat", "tray table", "overhead bin", "curtain"),
    32: ("brake fan", "nose tyre", "steering unit", "shock strut"),
    34: ("weather radar", "vor receiver", "transponder", "gps sensor"),
}
_SIGNS = ("inoperative", "damaged", "noisy", "loose", "worn", "intermittent")
_LOG = ("tail", "date", "ata", "discrepancy", "interruption", "delay_minutes")


def days_before(day, *backs):
    return [day - timedelta(back) for back in backs]


def usual_entries(random, first=FIRST_DAY, last=LAST_DAY, a_day=2.0, delayed=0.04, chapters=tuple(_THINGS)):
    span = (last - first).days + 1
    rows = []
    for day in np.repeat(np.arange(span), random.poisson(a_day, span)).tolist():
        ata = int(random.choice(chapters))
        effect = ("delay", 30) if random.random() < delayed else ("", "")
        words = f"{random.choice(_THINGS[ata])} {random.choice(_SIGNS)}"
        rows.append((random.choice(TAILS), first + timedelta(day), ata, words, *effect))
    return rows


def logbook(rows, prefix="E"):
    numbered = [(f"{prefix}{place:06}", *row) for place, row in enumerate(sorted(rows, key=lambda row: row[1]))]
    return as_csv([("entry_id", *_LOG), *numbered])


def fleet_feeds(entries, last=LAST_DAY):
    days = pl.date_range(FIRST_DAY, last, eager=True).to_frame("date")
    roster = pl.DataFrame({"tail": TAILS, "model": "A320", "operator": "NV", "delivered_on": FIRST_DAY})
    flying = roster.select("tail").join(days, how="cross").with_columns(flight_hours=9, cycles=4)
    return {"aircraft": roster, "utilization": flying, "logbook": logbook(entries)}


def _troubles(random):
    turn_backs = [(tail, FIRST_DAY + timedelta(int(day))) for tail in TAILS[1:] for day in random.integers(0, 1400, 1)]
    turn_backs += [(FRAIL, day) for day in days_before(RAISED, *range(40, 1400, 130))]
    air_data = "captain airspeed disagree adr 1 fault"
    return [
        *((tail, day, 29, "hydraulic pressure lost", "turn_back", "") for tail, day in turn_backs),
        *((CURED, day, 34, air_data, "cancellation", "") for day in days_before(RAISED, 2, 6, 11, 15, 19)),
        *((STUBBORN, day, 27, "left spoiler actuator leaking", "", "") for day in days_before(RAISED, -9, 1, 5, 9, 14)),
        *(
            (DOOR, day, 25, "aft lavatory latch sticking", "", "")
            for day in days_before(RAISED, -20, 1, 3, 7, 10, 13, 17)
        ),
    ]


def _stays(random):
    """Forty positions, whose units last 600 days on average. One unit lasts ten, until it is scrapped."""
    rogue_ends = days_before(RAISED, 64, 44, 24, 4)
    rows, serials = [], iter(range(1000, 9999))
    for place in range(40):
        on, tail = FIRST_DAY, TAILS[place // 2]
        rogue_on = rogue_ends[place // 10] - timedelta(10) if place % 10 == 0 else None
        while on <= LAST_DAY:
            serial, off, why = f"S{next(serials)}", on + timedelta(1 + int(random.exponential(600))), "unscheduled"
            if on == rogue_on:
                serial, off = "ROGUE", on + timedelta(10)
            elif rogue_on and on < rogue_on < off:
                off, why = rogue_on, "scheduled"
            rows.append(("PUMP", serial, tail, 1 + place % 2, on, *((off, why) if off <= LAST_DAY else ("", ""))))
            on = off
    return as_csv(
        [("part_number", "serial_number", "tail", "position", "installed_on", "removed_on", "removal_type"), *rows]
    )


def write_troubled_fleet(folder):
    """Its first night is that of RAISED. Engine DUE has ten days' cycles left."""
    random = np.random.default_rng(44)
    engine = f"esn,model,tail,listed_on,hours,cycles,cycles_remaining\nDUE,M,{TAILS[5]},{RAISED},5000,2000,40\n"
    feeds = fleet_feeds([*usual_entries(random), *_troubles(random)]) | {
        "components": _stays(random),
        "shop_visits": engine,
    }
    playground(folder).put_feeds(feeds).run(RAISED)


def copy_of(project, folder):
    return playground(shutil.copytree(project.root, folder))


def alert_on(project, kind, subject):
    return project.value(
        f"SELECT alert_id FROM results.alerts WHERE kind = '{kind}' AND subject = '{subject.replace('-', '')}'"
    )


def work(project, alert_id, *options):
    """The alert as `onwing alert` leaves it."""
    result = cli("alert", project.root, alert_id, "--json", *options)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def listed(project):
    """The to-do list's alerts by id, as `onwing status` has them now."""
    return {one["alert_id"]: one for one in project.status()["to_do"] if one["alert_id"]}
