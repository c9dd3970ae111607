"""A simulated airline exports night after night, while its systems change. Core must follow its true history."""

import os
import random
import shutil
import tempfile
from datetime import date, timedelta
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from tests.support import as_csv, playground

FIRST_DAY = date(2025, 1, 13)
TAILS = ("N1", "N2")
# Each feed's number comes first. It is left out of the comparison, since either system's is true.
COLUMNS = {
    "logbook": ("entry_id", "tail", "date", "ata", "discrepancy", "delay_minutes"),
    "utilization": ("flight", "tail", "date", "flight_hours", "cycles"),
    "components": ("serial_number", "part_number", "tail", "position", "installed_on", "removed_on", "removal_type"),
}
RENAMEABLE = [
    ("logbook", "entry_id"),
    ("logbook", "delay_minutes"),
    ("utilization", "cycles"),
    ("components", "removed_on"),
]
NUMBERINGS = ("TL{}", "WO-{}", "{}", "X{}Y", "D.{}")


class Airline:
    """Its records as they truly stand, each under a number of its own."""

    def __init__(self, seed):
        self.chance, self.day, self.count = random.Random(seed), FIRST_DAY, 1000
        self.records = {feed: {} for feed in COLUMNS}
        for tail in TAILS:
            for position in "12":
                self.install(tail, position)
        for _ in range(60):
            self.fly()

    def add(self, feed, **values):
        self.count += 1
        self.records[feed][self.count] = dict.fromkeys(COLUMNS[feed]) | {COLUMNS[feed][0]: self.count} | values

    def install(self, tail, position):
        self.add("components", part_number="P", tail=tail, position=position, installed_on=self.day)

    def report(self, tail, day):
        fault = f"{self.chance.choice(['Pump', 'Valve', 'Seal'])} {self.chance.choice(['leaks', 'inop'])}"
        ata, delay = self.chance.choice(["21", "29", "32"]), self.chance.choice([0, 20, 45])
        self.add("logbook", tail=tail, date=day, ata=ata, discrepancy=fault, delay_minutes=delay)

    def fly(self):
        self.day += timedelta(1)
        for tail in TAILS:
            for leg in (101, 102):
                hours = self.chance.randint(10, 40) / 10
                self.add("utilization", flight=leg, tail=tail, date=self.day, flight_hours=hours, cycles=1)
            if self.chance.random() < 0.7:
                self.report(tail, self.day)
        for stay in list(self.records["components"].values()):
            if not stay["removed_on"] and (self.day - stay["installed_on"]).days > 3 and self.chance.random() < 0.2:
                stay.update(removed_on=self.day, removal_type="unscheduled")
                self.install(stay["tail"], stay["position"])

    def settled(self, feed):
        """The number of a record from well within the history."""
        numbers = list(self.records[feed])
        return self.chance.choice(numbers[len(numbers) // 3 : -len(numbers) // 3])

    def truth(self, feed):
        return sorted((tuple(row[name] for name in COLUMNS[feed][1:]) for row in self.records[feed].values()), key=str)


class Exports(RuleBasedStateMachine):
    @initialize(seed=st.integers(0, 10**6), is_delta=st.booleans(), is_dated=st.booleans())
    def begin(self, seed, is_delta, is_dated):
        self.project, self.airline = playground(Path(tempfile.mkdtemp())), Airline(seed)
        self.is_delta, self.is_dated = is_delta, is_dated
        self.system, self.numbering, self.headers = 0, 0, {}
        self.exported, self.sent = {feed: {} for feed in COLUMNS}, []
        self.has_had_trouble = False
        self.night()

    def _file(self, feed):
        now, before = self.airline.records[feed], self.exported[feed]
        rows = [[*row.values(), "no"] for number, row in now.items() if not self.is_delta or row != before.get(number)]
        rows += [[*row.values(), "yes"] for number, row in before.items() if self.is_delta and number not in now]
        self.exported[feed] = {number: dict(row) for number, row in now.items()}
        header = [*(self.headers.get((feed, name), name) for name in COLUMNS[feed]), "deleted"]
        rows = [[NUMBERINGS[self.numbering].format(row[0] + 700 * self.numbering), *row[1:]] for row in rows]
        return as_csv(row if self.is_delta else row[:-1] for row in [header, *rows])

    def _load(self, contents):
        stamp = f"_{self.airline.day}" if self.is_dated else ""
        for feed, content in contents.items():
            self.project.put(f"system {'AB'[self.system]}/{feed}{stamp}.csv", content)
        self.project.load()
        held = self.project.rows("SELECT feed, message FROM audit.files WHERE status = 'held' AND is_open")
        assert self.has_had_trouble or held == []
        return {feed for feed, _ in held}

    def _check(self, held):
        for feed in COLUMNS.keys() - held:
            stored = self.project.rows(f"SELECT {', '.join(COLUMNS[feed][1:])} FROM core.{feed}")
            assert sorted(stored, key=str) == self.airline.truth(feed), feed

    @rule()
    def night(self):
        self.airline.fly()
        self.sent.append((self.system, {feed: self._file(feed) for feed in COLUMNS}))
        self._check(self._load(self.sent[-1][1]))

    @rule()
    def key_in_a_late_entry(self):
        self.airline.report("N1", self.airline.day - timedelta(self.airline.chance.randint(2, 40)))

    @rule(change=st.sampled_from(["hours", "delay", "tail", "type"]))
    def correct_a_record(self, change):
        feed, values = {
            "hours": ("utilization", {"flight_hours": 4.5}),
            "delay": ("logbook", {"delay_minutes": 90}),
            "tail": ("logbook", {"tail": "N3"}),
            "type": ("components", {"removal_type": "scheduled"}),
        }[change]
        self.airline.records[feed][self.airline.settled(feed)].update(values)
        self.night()

    @rule(feed=st.sampled_from(["logbook", "utilization"]))
    def delete_a_record(self, feed):
        del self.airline.records[feed][self.airline.settled(feed)]
        self.night()

    @rule(column=st.sampled_from(RENAMEABLE))
    def rename_a_column(self, column):
        self.headers[column] = f"F{len(self.sent)}_{RENAMEABLE.index(column)}"
        self.night()

    @precondition(lambda self: self.numbering < len(NUMBERINGS) - 1)
    @rule(is_new_system=st.booleans())
    def send_all_history_under_new_numbers(self, is_new_system):
        self.night()
        self.has_had_trouble, self.numbering, self.exported = True, self.numbering + 1, {feed: {} for feed in COLUMNS}
        if is_new_system and self.system == 0:
            self.system, self.headers = 1, {}
        self.night()

    @precondition(lambda self: len(self.sent) > 1)
    @rule(which=st.integers(0, 20))
    def send_an_old_file_again(self, which):
        """By mistake, as the next day's. Whether or not that is held, it may change nothing."""
        self.night()
        self.has_had_trouble = True
        _, old = self.sent[which % (len(self.sent) - 1)]
        self.airline.day += timedelta(1)
        still_held = self._load({})
        self._load(old)
        self._check(still_held)

    def teardown(self):
        if hasattr(self, "project"):
            shutil.rmtree(self.project.root)


@pytest.mark.slow
def test_core_is_the_true_history_or_a_file_is_held_and_no_ordinary_file_is():
    # Each step is a night, so shrinking a failure would take an hour.
    histories = int(os.environ.get("ONWING_TEST_HISTORIES", "5"))
    run_state_machine_as_test(
        Exports, settings=settings(max_examples=histories, stateful_step_count=7, phases=[Phase.generate])
    )
