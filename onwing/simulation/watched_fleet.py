"""A simulated fleet for trying alerts: real defect rates, seasons, narratives and rotables, and troubles planted on request."""

import heapq
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.arrays import Floats
from onwing.simulation.programme import in_files_of_their_own, with_programme
from onwing.simulation.write_ups import FAULTS, ROUTINE, draw_faults, write_up

TAILS, DAYS = 100, 1461
HOURS_A_DAY, HOURS_AN_ENTRY = 9.0, 7.0
CHAPTER_SHARES = {
    "21": 7, "22": 2, "23": 5, "24": 3, "25": 22, "27": 3, "28": 2, "29": 2, "30": 3, "32": 10, "33": 14, "34": 7, "36": 3,
    "49": 3, "52": 3, "72": 1, "73": 2,
}  # fmt: skip
# The log rate's swing between July and January.
_SEASONS = {"21": 0.8, "49": 0.3, "30": -0.9}
_MISCODED, _ROUTINE, _WRITTEN_TWICE, _DELAYED, _CANCELLED, _TURNED_BACK = 0.05, 0.1, 0.05, 0.03, 0.002, 0.001
_DEFERRED, _SHUT_DOWN_IF_TURNED_BACK = 0.15, 0.1
PARTS, _TURNAROUND_DAYS, _ROGUE_LIFE = 24, 30, 0.04
JOINS_AS_A_ROGUE, TURNS_ROGUE = "a rogue from its first stay", "a rogue after good service"


@dataclass(frozen=True)
class WatchedFleet:
    """`chronic` has the entry_id of each planted fault's entries, and `rogues` the planted units' stays as rogues."""

    feeds: dict[str, pl.DataFrame]
    chronic: pl.DataFrame
    rogues: pl.DataFrame


def watched_fleet(
    last_day: date,
    seed: int,
    planted: int = 0,
    *,
    aircraft: int = TAILS,
    day_count: int = DAYS,
    has_programme_feeds: bool = False,
) -> WatchedFleet:
    """With `planted` chronic faults in the last month, and as many rogue units in the last months."""
    in_logbook, in_parts, in_programme = np.random.default_rng(seed).spawn(3)
    days = pl.date_range(last_day - timedelta(days=day_count - 1), last_day, eager=True)
    summer = np.cos(2 * np.pi * (days.dt.ordinal_day().to_numpy() - 196) / 365.25)
    hours = HOURS_A_DAY * (1 + 0.2 * summer)
    tails = pl.Series("tail", [f"N{100 + tail}WF" for tail in range(aircraft)])
    monthly = (
        pl.DataFrame({"date": days, "flight_hours": hours})
        .group_by(pl.col("date").dt.month_end(), maintain_order=True)
        .sum()
    )

    def named(rows: pl.DataFrame, *dated: str) -> pl.DataFrame:
        return rows.with_columns(tails.gather(rows["tail"]), *(days.gather(rows[name]).alias(name) for name in dated))

    entries = named(_logbook(aircraft, hours, summer, planted, in_logbook), "date")
    stays = named(_stays(aircraft, hours.cumsum(), planted, in_parts), "installed_on", "removed_on")
    feeds = {
        "aircraft": tails.to_frame().with_columns(model=pl.lit("SIM"), delivered_on=days[0]),
        "utilization": tails.to_frame().join(
            monthly.with_columns(cycles=(pl.col("flight_hours") // 2).cast(pl.Int64)), how="cross"
        ),
        "logbook": entries.drop("planted"),
        "components": stays.drop("trouble"),
    }
    if has_programme_feeds:
        feeds["aircraft"] = feeds["aircraft"].with_columns(engines=2)
        logbook = _with_effects(feeds["logbook"], in_programme)
        feeds |= in_files_of_their_own(with_programme(logbook, tails.gather_every(4), last_day, in_programme))
    rogues = stays.drop_nulls("trouble").select("part_number", "serial_number", "trouble", "removed_on")
    return WatchedFleet(feeds, entries.drop_nulls("planted").select("planted", "tail", "entry_id"), rogues)


def _logbook(aircraft: int, hours: Floats, summer: Floats, planted: int, random: np.random.Generator) -> pl.DataFrame:
    writes, parts = random.gamma(25, 1 / 25, aircraft), []
    for ata, share in CHAPTER_SHARES.items():
        season = np.exp(_SEASONS.get(ata, 0.0) * summer)
        expected = (
            writes[:, None] * hours / HOURS_AN_ENTRY * share / sum(CHAPTER_SHARES.values()) * season / season.mean()
        )
        tail, day = np.divmod(np.repeat(np.arange(expected.size), random.poisson(expected).ravel()), len(hours))
        parts.append(pl.DataFrame({"tail": tail, "date": day, "ata": ata}))
    chance = pl.concat(parts)
    chance = chance.with_columns(
        fault=draw_faults(chance["ata"], random), reported_by=pl.lit("pilot"), miscoded=_MISCODED
    )
    again = chance.filter(random.random(chance.height) < _WRITTEN_TWICE).with_columns(reported_by=pl.lit("maintenance"))
    entries = pl.concat(
        [chance, again, _chronic_faults(aircraft, len(hours) - 1, planted, random)], how="diagonal_relaxed"
    )
    count, uniform_draw = entries.height, random.random(entries.height)
    kinds = np.select(
        [uniform_draw < _TURNED_BACK, uniform_draw < _TURNED_BACK + _CANCELLED, uniform_draw < _DELAYED],
        ["turn_back", "cancellation", "delay"],
        "none",
    )
    any_chapter = pl.Series(random.choice(list(CHAPTER_SHARES), count))
    entries = entries.hstack(write_up(entries["fault"].to_numpy(), random)).with_columns(
        ata=pl.when(pl.lit(pl.Series(random.random(count))) < pl.col("miscoded")).then(any_chapter).otherwise("ata"),
        interruption=pl.Series(kinds),
    )
    routine = chance.filter(random.random(chance.height) < _ROUTINE).select(
        "tail", "date", ata=pl.lit("12"), reported_by=pl.lit("maintenance")
    )
    routine = routine.with_columns(
        discrepancy=pl.Series(random.choice(ROUTINE, routine.height)), interruption=pl.lit("none")
    )
    every = pl.concat([entries.drop("fault", "miscoded"), routine], how="diagonal_relaxed").sort(
        "date", "tail", maintain_order=True
    )
    return every.with_columns(entry_id=pl.format("L{}", pl.int_range(10_000, 10_000 + pl.len())))


def _with_effects(entries: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """Adds the delays' lengths, the shutdowns, and which defects are deferred."""
    kind, draw = pl.col("interruption"), pl.lit(random.random(entries.height))
    minutes = np.ceil(random.lognormal(3.4, 0.8, entries.height)).astype(int)
    flags = {
        "engine_shutdown": (kind == "turn_back") & (draw < _SHUT_DOWN_IF_TURNED_BACK),
        "deferred": (kind == "none") & (pl.col("ata") != "12") & (draw < _DEFERRED),
    }
    return entries.with_columns(
        **{name: flag.replace_strict({True: "yes", False: "no"}) for name, flag in flags.items()},
        delay_minutes=pl.when(kind == "delay").then(minutes),
    )


def _chronic_faults(aircraft: int, last_day: int, planted: int, random: np.random.Generator) -> pl.DataFrame:
    """Four or five entries within the last 30 days, of any fault, of which a third are under another chapter."""
    rows = [
        (int(tail), last_day - int(back), FAULTS[fault].ata, int(fault), number)
        for number, (tail, fault) in enumerate(
            zip(random.permutation(aircraft)[:planted], random.integers(0, len(FAULTS), planted), strict=True)
        )
        for back in random.choice(30, random.integers(4, 6), replace=False)
    ]
    schema = {"tail": pl.Int64, "date": pl.Int64, "ata": pl.String, "fault": pl.Int64, "planted": pl.Int64}
    return pl.DataFrame(rows, schema, orient="row").with_columns(reported_by=pl.lit("pilot"), miscoded=1 / 3)


def _stays(aircraft: int, flown: Floats, planted: int, random: np.random.Generator) -> pl.DataFrame:
    """Two of each part to an aircraft, with mean lives from 2,000 to 30,000 hours, and shapes of 0.7, 1 and 2.5 in turn."""
    with_a_rogue = random.permutation(PARTS // 2)[:planted]
    troubles = {part: random.choice([JOINS_AS_A_ROGUE, TURNS_ROGUE]).item() for part in with_a_rogue.tolist()}
    rows = [
        (f"ROT-{part:02}", *stay)
        for part, scale in enumerate(np.geomspace(2000, 30_000, PARTS))
        for stay in _stays_of_a_part(2 * aircraft, flown, scale, (0.7, 1.0, 2.5)[part % 3], troubles.get(part), random)
    ]
    names = ("part_number", "serial_number", "tail", "installed_on", "removed_on", "trouble")
    stays = pl.DataFrame(rows, names, schema_overrides={"trouble": pl.String}, orient="row", infer_schema_length=None)
    return stays.with_columns(removal_type=pl.when(pl.col("removed_on").is_not_null()).then(pl.lit("unscheduled")))


def _stays_of_a_part(
    positions: int, flown: Floats, scale: float, shape: float, trouble: str | None, random: np.random.Generator
) -> list[tuple[int, int, int, int | None, str | None]]:
    """The rogue is a new unit or a spare, fitted ten months before the end. It lasts a twenty-fifth of the part's scale."""
    end = len(flown)
    rogue, rogue_from = -1, end - 300 if trouble else end

    def fitted(position: int, serial: int, day: int) -> tuple[int, int, int, int]:
        life = random.exponential(_ROGUE_LIFE * scale) if serial == rogue else scale * random.weibull(shape)
        return max(int(np.searchsorted(flown, flown[day] + life)), day + 1), position, serial, day

    due = sorted(fitted(position, position, 0) for position in range(positions))
    shelf: list[tuple[int, int]] = []
    stays, serials = [], positions
    while due:
        off, position, serial, on = heapq.heappop(due)
        stays.append((serial, position // 2, on, off if off < end else None, trouble if serial == rogue else None))
        if off >= end:
            continue
        is_rogue_due = off >= rogue_from and rogue < 0
        if is_rogue_due and trouble == JOINS_AS_A_ROGUE:
            spare = rogue = serials = serials + 1
        elif shelf and shelf[0][0] <= off:
            spare = heapq.heappop(shelf)[1]
            rogue = spare if is_rogue_due else rogue
        else:
            spare = serials = serials + 1
        heapq.heappush(shelf, (off + _TURNAROUND_DAYS, serial))
        heapq.heappush(due, fitted(position, spare, off))
    return stays
