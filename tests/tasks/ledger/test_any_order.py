"""One simulated history, cut into snapshots and deltas and sent in any order, must always end as the same core."""

import os
import random
import shutil
import tempfile
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import polars as pl
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from tasks.runtime.context import Retraction
from tests.support import as_csv, assert_same_tables, playground

DAYS = [date(2025, 3, 13) + timedelta(day) for day in range(8)]
TAILS = ("N1", "N2")
COLUMNS = {
    "utilization": ("tail", "date", "departure_time", "flight_hours", "cycles"),
    "logbook": ("tail", "date", "entry_id", "ata", "discrepancy", "delay_minutes"),
    "components": ("part_number", "serial_number", "tail", "installed_on", "removed_on", "removal_type", "hours"),
}
MISTYPED = {"utilization": "flight_hours", "logbook": "delay_minutes", "components": "hours"}
SETTINGS = '[[files]]\nmatch = "full/*"\nmode = "snapshot"\n'


@dataclass
class Record:
    """`states` are its values in the airline's system from each day on. A `ghost` was keyed in error and deleted later."""

    feed: str
    states: dict
    is_ghost: bool = False
    corrected: dict = field(default_factory=dict)

    def on(self, day):
        known = [since for since in self.states if since <= day]
        return self.states[max(known)] if known else None

    @property
    def truth(self):
        return self.on(DAYS[-1]) | self.corrected


def _history():
    chance = random.Random(13)
    records = []
    for day in DAYS:
        for tail in TAILS:
            for hour in ("06:00", "11:30", "17:15"):
                leg = {"tail": tail, "date": day, "departure_time": hour, "flight_hours": 1.5, "cycles": 1}
                records.append(Record("utilization", {day: leg}))
            # The numbers start again on each day's sheet.
            for number, ata in enumerate(chance.sample(["21", "27", "32", "36"], 2), 1):
                entry = {"tail": tail, "date": day, "entry_id": str(number), "ata": ata, "delay_minutes": 10}
                records.append(Record("logbook", {day: entry | {"discrepancy": f"Fault in {ata} on {day:%d}"}}))
    for record in chance.sample(records, 16):
        (day,) = record.states
        if day < DAYS[-1]:
            later = chance.choice([other for other in DAYS if other > day])
            record.states[later] = record.states[day] | {MISTYPED[record.feed]: chance.choice([1, 2])}

    for serial in range(16):
        stay = {"part_number": "P", "serial_number": f"S{serial}", "tail": chance.choice(TAILS)}
        stay |= {"installed_on": date(2024, 1, 13) + timedelta(serial), "removed_on": None, "removal_type": None}
        last_day = DAYS[serial] if serial < len(DAYS) else DAYS[-1]
        states = {day: stay | {"hours": 900 + 4 * number} for number, day in enumerate(DAYS) if day <= last_day}
        if serial < len(DAYS):
            states[last_day] |= {"removed_on": last_day, "removal_type": "unscheduled"}
        records.append(Record("components", states))

    for feed, name in MISTYPED.items():
        own = [record for record in records if record.feed == feed]
        own[1].corrected = {name: 3}
        model = own[2].on(DAYS[-1])
        ghost = model | ({"serial_number": "GHOST"} if feed == "components" else {"tail": "N9"})
        records.append(Record(feed, {DAYS[2]: ghost}, is_ghost=True))
    return records


HISTORY = _history()
REAL = [record for record in HISTORY if not record.is_ghost]


def _files(folder, stamp, rows_by_record):
    """A file per feed, from pairs of a record and its values."""
    return {
        f"{folder}/{feed}{stamp}.csv": as_csv(
            [names, *([row[name] for name in names] for record, row in rows_by_record if record.feed == feed)]
        )
        for feed, names in COLUMNS.items()
    }


def _exports(kinds, is_dated):
    """`kinds` says which days have an export, and whether it is a snapshot. A delta has what changed since the last."""
    last_snapshot = max((day for day, is_snapshot in kinds.items() if is_snapshot), default=None)
    exports, since = [], date.min
    for day, is_snapshot in sorted(kinds.items()):
        records = HISTORY if is_snapshot and day < last_snapshot else REAL
        rows = [(record, record.on(day)) for record in records if record.on(day)]
        if not is_snapshot:
            rows = [(record, row) for record, row in rows if row != record.on(since)]
        exports.append(_files("full" if is_snapshot else "changes", f"_{day}" if is_dated else "", rows))
        since = day
    return exports


@cache
def _true_core():
    with tempfile.TemporaryDirectory() as folder:
        project = playground(Path(folder))
        for name, content in _files("truth", "", [(record, record.truth) for record in REAL]).items():
            project.put(name, content)
        core = project.load().tables("core")
    for feed, table in (("utilization", "utilization"), ("logbook", "logbook"), ("components", "components")):
        assert core[f"core.{table}"].height == sum(record.feed == feed for record in REAL)
    return core


def _but_for_delays(tables):
    """A source's delay is learnt from how its history came."""
    books = tables["core.books"].filter(pl.col("check") != "records_arrived")
    return tables | {"core.books": books, "core.arrivals": tables["core.arrivals"].clear()}


class Inbox(RuleBasedStateMachine):
    @initialize(
        kinds=st.dictionaries(st.sampled_from(DAYS[:-1]), st.booleans(), min_size=2, max_size=5),
        ends_with_snapshot=st.booleans(),
        is_dated=st.booleans(),
    )
    def cut_the_history(self, kinds, ends_with_snapshot, is_dated):
        self.project = playground(Path(tempfile.mkdtemp())).configure(SETTINGS)
        self.is_dated = is_dated
        self.unsent = _exports(kinds | {DAYS[-1]: ends_with_snapshot}, is_dated)
        self.corrections = _files("corrections", "", [(record, record.truth) for record in REAL if record.corrected])
        self.waiting, self.loaded, self.retracted, self.wrong = set(), set(), set(), set()
        self.wrong_files_sent = 0

    def _put(self, files):
        # An export that overwrites the last before a night has read it would lose that one for good.
        if self.waiting & files.keys():
            self.night()
        for name, content in files.items():
            self.project.put(name, content)
        self.waiting |= files.keys()

    def _load(self, **change):
        self.project.load(**change)
        self.loaded |= self.waiting
        self.waiting = set()

    @precondition(lambda self: self.unsent)
    @rule(which=st.integers(0, 5))
    def send_an_export(self, which):
        self._put(self.unsent.pop(which % len(self.unsent) if self.is_dated else 0))

    @precondition(lambda self: self.corrections)
    @rule()
    def send_the_corrections(self):
        self._put(self.corrections)
        self.corrections = {}

    @precondition(lambda self: self.wrong_files_sent < 2)
    @rule(feed=st.sampled_from(list(COLUMNS)), folder=st.sampled_from(["full", "changes", "corrections"]))
    def send_a_wrong_file(self, feed, folder):
        """From a test system, and dated after all the rest: it has other values, and lacks a record."""
        self.wrong_files_sent += 1
        rows = [(record, record.truth | {MISTYPED[feed]: 5 + self.wrong_files_sent}) for record in REAL]
        rows = [(record, row) for record, row in rows if record.feed == feed]
        stamp = f"_2025-03-2{self.wrong_files_sent}"
        name = f"{folder}/{feed}{stamp}.csv"
        self._put({name: _files(folder, stamp, rows[:4] + rows[5:])[name]})
        self.wrong.add(name)

    @precondition(lambda self: self.waiting)
    @rule()
    def night(self):
        self._load()

    @precondition(lambda self: self.loaded - self.retracted)
    @rule(which=st.integers(0, 30))
    def retract_a_file(self, which):
        names = sorted(self.loaded - self.retracted)
        self._retract(names[which % len(names)])

    def _retract(self, name):
        self._load(retraction=Retraction(name))
        self.retracted.add(name)

    @precondition(lambda self: self.loaded)
    @rule()
    def empty_the_inbox(self):
        for name in self.loaded - self.waiting:
            (self.project.root / "inbox" / name).unlink(missing_ok=True)

    def teardown(self):
        if not hasattr(self, "project"):
            return
        try:
            self._send_the_rest_and_mend()
            assert_same_tables(_but_for_delays(self.project.tables("core")), _but_for_delays(_true_core()))
        finally:
            shutil.rmtree(self.project.root)

    def _send_the_rest_and_mend(self):
        for files in [*self.unsent, self.corrections]:
            self._put(files)
        self._load()
        for name in sorted(self.wrong - self.retracted):
            self._retract(name)
        for name in sorted(self.retracted - self.wrong):
            self._load(retraction=Retraction(name, undo=True))


@pytest.mark.slow
def test_core_is_the_same_however_the_history_came():
    # Each step is a night, so shrinking a failure would take an hour.
    chosen = settings(
        max_examples=int(os.environ.get("ONWING_TEST_HISTORIES", "6")), stateful_step_count=12, phases=[Phase.generate]
    )
    run_state_machine_as_test(Inbox, settings=chosen)
