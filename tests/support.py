"""What many tests share: a project to play in, and the way to the outside reference data."""

import csv
import io
import json
import os
import tarfile
import threading
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import zip_longest
from pathlib import Path

import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

import onwing
from onwing.cli import app
from schemas.feeds.catalogue import FEEDS
from schemas.settings import ReadOptions, Settings
from tasks.analysis.runner import run_analysis
from tasks.catalogue import ANALYSES, TABLES
from tasks.ingest.reader import read_tables, validate_table
from tasks.night import load_records, sole_writer
from tasks.runtime.context import Night
from tasks.runtime.project import Project
from tasks.warehouse.database import fetch, open_published, stop_keeping_open
from tasks.warehouse.publish import swap_file

ROOT = Path(__file__).parents[1]
ALTIMETER = ROOT / "onwing" / "data" / "altimeter-removals.csv"
AS_OF = date(2025, 12, 31)


def reference(name):
    path = Path(os.environ.get("ONWING_REFERENCE_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not in ONWING_REFERENCE_DATA")
    return path


def unpack_release(folder, format_version):
    with tarfile.open(reference(f"../releases/format-{format_version}.tar.xz")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # Python has it from 3.11.4
        archive.extractall(folder)


def reference_answers(wanted):
    """Each outside answer that `wanted` accepts, with its data."""
    answers = [
        found for found in json.loads(reference("reference/expected.json").read_text())["results"] if wanted(found)
    ]
    assert answers
    for answer in answers:
        data = pl.read_csv(reference(f"reference/{answer['dataset']}.csv"), infer_schema_length=None)
        yield answer, data.filter(True, **answer.get("subset", {}))


def cli(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def read(data, **options):
    chosen = Settings(**options).for_file("") if "files" in options else ReadOptions(**options)
    data = data.encode() if isinstance(data, str) else data
    return [validate_table(table, chosen) for table in read_tables(data, list(FEEDS.values()), chosen)]


def rows_of(data, **options):
    (outcome,) = read(data, **options)
    assert outcome.status == "loaded", outcome.message
    assert outcome.validated.quarantine.is_empty(), outcome.validated.quarantine.rows()
    return outcome.validated.rows


def values_of(data, *columns, **options):
    """These columns of every table in a file, all of which must load whole."""
    outcomes = [outcome for outcome in read(data, **options) if outcome.status != "ignored"]
    assert [outcome.message for outcome in outcomes if outcome.status != "loaded"] == []
    assert [row for outcome in outcomes for row in outcome.validated.quarantine.rows()] == []
    return [row for outcome in outcomes for row in outcome.validated.rows.select(columns).rows()]


def notes_on(data, **options):
    """The text of a file's warnings, by kind."""
    return {note.kind: note.reason for outcome in read(data, **options) for note in outcome.validated.notes}


def refusal(data, **options):
    (outcome,) = read(data, **options)
    assert outcome.status == "refused"
    return outcome.message


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


def xlsx(*sheets, formats=(), merged=(), titles=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows, title in zip_longest(sheets, titles):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, shown_as in formats:
            sheet[cell].number_format = shown_as
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def sdr_rows(*reports):
    """A header in the FAA's words and a row per report, each given as changes to an ordinary made-up one."""
    readings = FEEDS["sdr"].readings
    usual = {
        "difficulty_date": "5/13/2025 0:00:00",
        "submitted_at": "5/20/2025 9:09:33",
        "operator": "TEST",
        "jasc_code": "2560",
        "precautionary_procedure_a": "K",
        "stage_of_operation_code": "IN",
        "tail": "101TS",
        "model": "737823",
        "part_name": "LIGHT",
        "part_condition": "INOPERATIVE",
        "discrepancy": "MADE-UP REPORT.",
    }
    header = [
        reading.means[0] if reading.means else name.title().replace("_", "") for name, reading in readings.items()
    ]
    filled = [usual | {"control_number": f"TEST{index:04}"} | report for index, report in enumerate(reports, 1)]
    return [header, *[[str(report.get(name, "")) for name in readings] for report in filled]]


class Queries:
    """Shorter ways to ask whatever has a `frame(sql)`."""

    def rows(self, sql):
        return self.frame(sql).rows()

    def one(self, sql):
        (row,) = self.frame(sql).to_dicts()
        return row

    def value(self, sql):
        return self.frame(sql).item()


def run_analyses(night, names):
    """Runs these analyses, and those that they come after, through the night's own runner. Returns all that ran."""
    wanted = set(names)
    assert wanted <= {analysis.name for analysis in ANALYSES}
    for analysis in reversed(ANALYSES):
        if analysis.name in wanted:
            wanted.update(analysis.after)
    chosen = [analysis for analysis in ANALYSES if analysis.name in wanted]
    for analysis in chosen:
        outcome = run_analysis(analysis, night, [])
        assert outcome.status != "failed", outcome.traceback
        assert outcome.status == "ok" or analysis.name not in names, outcome.message
    return chosen


@dataclass
class Playground(Queries):
    """A project on disk, for what takes files, the ledger or a whole night. Otherwise a Workbench is quicker."""

    root: Path

    def put(self, name, content):
        path = self.root / "inbox" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, Path):
            content = content.read_bytes()
        elif isinstance(content, pl.DataFrame):
            content = content.write_csv()
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        os.utime(path, (1e9, 1e9))  # a run waits a moment for a file that is brand new
        return self

    def put_feeds(self, records):
        """Records by feed, as a Workbench takes them."""
        for feed, rows in records.items():
            self.put(f"{feed}.csv", rows)
        return self

    def configure(self, text):
        (self.root / "onwing.toml").write_text(text)
        return self

    def run(self, as_of=AS_OF):
        summary = onwing.run(self.root, as_of)
        assert not summary.failed, summary.failed
        assert [advice.why for advice in summary.to_do if advice.kind == "failed_advice"] == []
        return summary

    def load(self, as_of=AS_OF, analyses=(), **change):
        """The night with only these `analyses`, and no outputs. `change` is a retraction or a dismissal."""
        project = Project.at(self.root)
        night = Night(project, project.settings(), as_of, **change)
        with sole_writer(night):
            load_records(night)
            run_analyses(night, analyses)
            stop_keeping_open(night.database)
            swap_file(night.database, project.warehouse)
        return self

    def frame(self, sql):
        return onwing.query(self.root, sql)

    def warnings(self, kind):
        return self.rows(
            f"SELECT file, line, reason FROM audit.warnings WHERE is_open AND kind = '{kind}' ORDER BY ALL"
        )

    def metrics(self):
        families = text_string_to_metric_families((self.root / "onwing.prom").read_text())
        return {(one.name, *one.labels.values()): one.value for family in families for one in family.samples}

    def status(self, *options):
        result = cli("status", self.root, "--json", *options)
        return json.loads(result.stdout) | {"exit_code": result.exit_code}

    def tables(self, *schemas):
        """Every table of these schemas, in a fixed order and without the run's identifier."""
        names = [table.__table__ for table in TABLES if table.__table__.split(".")[0] in schemas]
        with open_published(self.root / "warehouse.duckdb") as db:
            return {
                name: fetch(db, f"SELECT COLUMNS(lambda c: c <> 'run_id') FROM {name} ORDER BY ALL") for name in names
            }


def playground(folder):
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    return Playground(folder)


def assert_same_tables(one, other):
    assert one.keys() == other.keys()
    for name in one:
        try:
            assert_frame_equal(one[name], other[name], rel_tol=1e-9)
        except AssertionError as error:
            raise AssertionError(f"{name}: {error}") from None


@contextmanager
def loopback(answer):
    """Serves `answer(handler, number)` for each request, and yields the address and the requests seen."""
    seen = []

    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            seen.append((self.path, self.rfile.read(int(self.headers.get("Content-Length", 0)))))
            answer(self, len(seen))

        do_GET = do_POST = respond  # noqa: N815

        def reply(self, status, body=b"", length=None, retry_after=None):
            self.send_response(status)
            if retry_after is not None:
                self.send_header("Retry-After", str(retry_after))
            self.send_header("Content-Length", str(length or len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", seen
        finally:
            server.shutdown()


@contextmanager
def webhook(project, settings=""):
    """Sets the project's webhook, with more `settings` after it, and yields the list of messages that come."""
    messages = []

    def accept(request, number):
        messages.append(json.loads(seen[number - 1][1]))
        request.reply(200)

    with loopback(accept) as (address, seen):
        project.configure(f"[alerts]\nwebhook_url = '{address}'\n{settings}")
        yield messages


@contextmanager
def watched(browser, address, width=1360):
    """A browser's page at this address. It may log no complaint, and ask nothing of any other host."""
    is_a_file = address.startswith("file:")
    page, complaints = browser.new_page(viewport={"width": width, "height": 800}, offline=is_a_file), []
    allowed = ("data:", "file:" if is_a_file else f"{address}/")
    page.on("console", lambda message: message.type in ("error", "warning") and complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda request: request.url.startswith(allowed) or complaints.append(request.url))
    page.goto(address)
    page.wait_for_selector("body[data-ready]")
    yield page
    page.close()
    assert complaints == []


@dataclass(frozen=True, eq=False)
class Near:
    """Equals any day within so many of this one."""

    day: date
    days: int

    def __eq__(self, other):
        return isinstance(other, date) and abs((other - self.day).days) <= self.days


def flying(first, last, tails=("N1",)):
    days = [first + timedelta(day) for day in range((last - first).days + 1)]
    return as_csv([("tail", "date", "flight_hours", "cycles"), *[(tail, day, 10, 4) for tail in tails for day in days]])


def renewed(part, life, random, *, positions=60, days=3650, hard_time=1e9, first_tail=0):
    """A part's stays until AS_OF, on two positions an aircraft at 9 hours a day. `life(random, day, is_first)` is in hours."""
    rows, start = [], AS_OF - timedelta(days)
    for position in range(positions):
        on = 0
        while on is not None:
            hours = life(random, on, on == 0)
            off = on + 1 + int(min(hours, hard_time - 9) / 9)
            kind = None if off > days else "unscheduled" if hours < hard_time else "scheduled"
            stay = (start + timedelta(on), kind and start + timedelta(off), kind, 9.0 * (min(off, days) - on))
            rows.append((part, f"S{len(rows)}", f"N{100 + first_tail + position // 2}AA", *stay))
            on = off if kind else None
    names = ["part_number", "serial_number", "tail", "installed_on", "removed_on", "removal_type", "hours"]
    return pl.DataFrame(rows, schema=names, orient="row", infer_schema_length=None)


def weibull_life(shape, scale):
    return lambda random, day, is_first: scale * random.weibull(shape)
