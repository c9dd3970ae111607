"""The monthly report: its figures, its formats, and what it refuses."""

import html
import re
import shutil
from datetime import date, datetime

import duckdb
import openpyxl
import pytest
from pypdf import PdfReader

import onwing
from tasks.deliver.monthly import making
from tasks.deliver.monthly.document import Comment, Statement, Table
from tasks.deliver.monthly.making import SECTIONS, build
from tasks.deliver.monthly.scope import scope_of
from tasks.facts.inputs import Inputs
from tasks.runtime.project import Project
from tasks.warehouse.database import open_published, scalar
from tests.support import Playground, as_csv, cli

NOVEMBER = date(2026, 11, 1)


def document_of(project, month=NOVEMBER, fleet=None, sections=SECTIONS, comments=None):
    with open_published(project.root / "warehouse.duckdb") as db:
        inputs = Inputs(
            db, scalar(db, "SELECT max(as_of) FROM audit.runs"), Project(project.root).settings(), project.root
        )
        return build(scope_of(inputs, month, fleet), sections, comments)


def block(document, title):
    (found,) = [one for section in document.sections for one in section.blocks if one.title == title]
    return found


def rows(document, title):
    """A table's rows as they are printed, each by its columns' headings."""
    table = block(document, title)
    assert isinstance(table, Table), table
    names = [f"{heading.group} {heading.title}".strip() for heading in table.headings]
    return [
        {"band": line.band} | {name: entry.text for name, entry in zip(names, line.entries, strict=True)}
        for line in table.lines
    ]


def columns(document, title, *names, band=None):
    return [tuple(row[name] for name in names) for row in rows(document, title) if band in (None, row["band"])]


def altered(project, folder, sql):
    """A copy of the project's warehouse, as other nights would have left it."""
    shutil.copy(project.root / "warehouse.duckdb", folder)
    with duckdb.connect(folder / "warehouse.duckdb") as db:
        db.execute(sql)
    return Playground(folder)


def text_of(path):
    if path.suffix == ".pdf":
        return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())
    if path.suffix == ".html":
        return html.unescape(re.sub(r"<[^>]*>", " ", path.read_text("utf-8")))
    return " ".join(str(cell.value) for cell in cells_of(path))


def cells_of(path):
    return [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row if cell.value is not None]


@pytest.fixture(scope="module")
def november(two_fleets):
    return document_of(two_fleets)


@pytest.fixture(scope="module")
def written(two_fleets, tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    return {form: onwing.report(two_fleets.root, "2026-11", folder / f"r.{form}") for form in ("html", "pdf", "xlsx")}


def test_the_flying_is_that_of_the_month_and_its_windows(november):
    assert columns(november, "Fleet totals", "Flight hours", "Cycles", band="A320-214") == [
        ("600", "300"), ("1,820", "910"), ("7,300", "3,650"),
    ]  # fmt: skip


def test_dispatch_reliability_counts_chargeable_delays_over_the_threshold_and_cancellations(november):
    shown = columns(
        november, "Reliability by period", "Delays", "Cancellations", "Dispatch reliability, %", band="A320-214"
    )
    assert shown == [
        ("2", "1", "99.000"),
        ("6", "1", f"{100 - 700 / 910:.3f}"),
        ("24", "1", f"{100 - 2500 / 3650:.3f}"),
    ]


def test_every_interruption_of_the_month_is_listed_with_whether_it_counts(november):
    assert columns(november, "Interruptions in November 2026", "Date", "Counted", band="A320-214") == [
        ("2026-11-03", "not chargeable"), ("2026-11-04", "no"), ("2026-11-10", "yes"), ("2026-11-10", "yes"), ("2026-11-30", "yes"),
    ]  # fmt: skip


def test_the_drivers_add_up_to_the_delays_and_cancellations(november):
    shown = columns(
        november,
        "Delay drivers by chapter",
        "Chapter",
        "Month Count",
        "12 months Count",
        "12 months Minutes",
        band="A320-214",
    )
    assert shown[0] == ("21 Air conditioning", "2", "24", "960")
    assert shown[1][:3] == ("32 Landing gear", "1", "1")


def test_the_summary_leads_with_the_shutdown(november):
    first = block(november, "Points to note").sentences[0]
    assert first == "1 significant event: in-flight shutdown and diversion of EI-LWA on 28 November (ETOPS)."


def test_the_summary_holds_a_figure_against_its_target(november):
    row = rows(november, "Figures against targets")[0]
    assert (row["Figure"], row["Target"], row["Result"]) == ("Dispatch reliability, %", "99.500", "Target missed")


def test_a_chapter_is_held_against_the_level_that_stood_then(november):
    row = rows(november, "Pilot reports by chapter")[0]
    assert (row["Per 1,000 hours Month"], row["Alert level"], row["Result"]) == ("13.33", "9.00", "Above alert level")


def test_deferrals_are_as_they_stood_at_the_months_end(november):
    assert columns(november, "Items open at the month's end", "MEL item", "Days open", "State") == [
        ("21-52-01", "20", "Overdue"), ("21-53-01", "3", "In time"), ("21-61-01", "3", "In time"),
    ]  # fmt: skip


def test_a_feed_that_is_missing_is_not_a_zero(november):
    assert block(november, "Removals and MTBUR by part").sentences == ["Component removals are not recorded."]


def test_alerts_are_not_said_to_be_none_before_the_first_night(november):
    assert "only from 14 December 2026" in block(november, "Alerts").sentences[0]


def test_alerts_are_as_they_stood_and_of_the_chosen_fleet(two_fleets, tmp_path):
    spells = [
        ("closed-before", "2026-09-01", "2026-10-31", "A320-214", None),
        ("closed-in", "2026-10-01", "2026-11-30", "A320-214", None),
        ("closed-after", "2026-10-01", "2026-12-01", "A320-214", None),
        ("opened-in", "2026-11-01", None, None, "EINAA"),
        ("opened-after", "2026-12-01", None, "A320-214", None),
        ("other-fleet", "2026-11-02", None, "A330-243", None),
        ("other-tail", "2026-11-02", None, None, "EILWA"),
        ("no-fleet", "2026-11-02", None, None, None),
    ]
    project = altered(
        two_fleets,
        tmp_path,
        f"""INSERT INTO results.alert_log BY NAME
        SELECT *, if(model IS NULL, NULL, 'unknown') AS operator, 'rate' AS kind, 'A320-214 is up.' AS message,
            'x' AS run_id, DATE '2026-12-14' AS as_of, 'ok' AS status
        FROM (VALUES {str(spells)[1:-1].replace("None", "NULL")}) v(alert_id, raised_on, cleared_on, model, tail)""",
    )
    document = document_of(project, fleet="A320", sections=["alerts"])
    assert columns(document, "Alerts opened in November 2026", "Alert") == [("opened-in",)]
    assert columns(document, "Earlier alerts closed in November 2026", "Alert") == [("closed-in",)]
    still_open = columns(
        document, "Earlier alerts still open at the month's end", "Alert", "What it said when it was opened"
    )
    assert still_open == [("closed-after", "A320-214 is up.")]
    assert len(rows(document_of(project, sections=["alerts"]), "Alerts opened in November 2026")) == 4


def test_a_figure_in_doubt_says_so_and_is_not_drawn(two_fleets, tmp_path):
    sql = "UPDATE results.fleet_metrics SET status = 'unreconciled' WHERE model = 'A330-243' AND month = '2026-11-01'"
    document = document_of(altered(two_fleets, tmp_path, sql), sections=["dispatch"])
    table = block(document, "Reliability by period")
    marked = {
        line.band
        for line in table.lines
        for entry in line.entries
        if "Unreconciled" in table.footnotes.get(entry.marks, "")
    }
    assert marked == {"A330-243"}
    assert [one.monthly[-1] for one in block(document, "Dispatch reliability, %").panels] == [pytest.approx(99), None]


def test_only_a_month_that_has_not_settled_is_provisional(two_fleets, november):
    assert not november.is_provisional
    assert document_of(two_fleets, date(2026, 12, 1), sections=["fleet"]).is_provisional


@pytest.mark.slow
def test_on_its_last_day_the_report_is_of_that_month_with_its_shutdown(project):
    months = [date(2026, month, 1) for month in range(1, 12)]
    flying = [("EI-AAA", date.fromordinal(date(2026, day.month + 1, 1).toordinal() - 1), 400, 50) for day in months]
    entries = [(f"L{day:%m}{n}", "EI-AAA", day.replace(day=n), 21, "none", "no") for day in months for n in (3, 12, 25)]
    entries.append(("L99", "EI-AAA", "2026-11-28", 72, "diversion", "yes"))
    project.put("aircraft.csv", "tail,model,operator,engines\nEI-AAA,A330,NV,2\n")
    project.put("flying.csv", as_csv([("tail", "date", "flight_hours", "cycles"), *flying]))
    project.put("log.csv", as_csv([("entry_id", "tail", "date", "ata", "interruption", "engine_shutdown"), *entries]))
    project.run(date(2026, 11, 30))
    document = document_of(project)
    assert document.is_provisional
    assert columns(document, "Events in November 2026", "Date", "Tail") == [("2026-11-28", "EI-AAA")]
    assert columns(document, "In-flight shutdown rates", "Shutdowns", "Per 1,000 engine hours Rate")[0] == (
        "1",
        "1.250",
    )
    (deferrals,) = [section.blocks for section in document.sections if section.name == "deferrals"]
    assert deferrals == [Statement("", ["Deferrals are not recorded for these months."])]


@pytest.mark.parametrize("form", ["html", "pdf", "xlsx"])
def test_each_format_has_the_figures_and_keeps_a_remark_as_text(written, remark, form):
    text = text_of(written[form])
    assert ("99.3150" if form == "xlsx" else "99.315") in text
    assert remark.replace(" ", "") in re.sub(r"[\s\u200b]", "", text)
    assert "DECEMBER" not in text
    assert "unknown" not in text


def test_the_page_has_no_script_and_fetches_nothing(written):
    page = written["html"].read_text("utf-8")
    assert "<script" not in page
    assert {target[:5] for target in re.findall(r'(?:src|href)="([^#][^"]*)"', page)} == {"data:"}


def test_the_workbook_has_numbers_and_dates_and_no_formula(written):
    cells = cells_of(written["xlsx"])
    assert {7300, datetime(2026, 11, 28)} <= {cell.value for cell in cells}
    assert [cell.value for cell in cells if cell.data_type == "f"] == []


def test_the_summary_is_one_numbered_page_of_the_pdf(written):
    pages = [page.extract_text() for page in PdfReader(written["pdf"]).pages]
    assert "1. Summary" in pages[1]
    assert "2. Fleet and flying" in pages[2]
    assert f"Page 2 of {len(pages)}" in pages[1]


def test_a_character_that_no_font_has_is_warned_of(two_fleets, tmp_path, caplog):
    (tmp_path / "c.md").write_text("A \U0010fffd mark", "utf-8")
    onwing.report(two_fleets.root, "2026-11", tmp_path / "r.pdf", sections="summary", comments=tmp_path / "c.md")
    assert "print as boxes" in caplog.text
    assert "mark" in text_of(tmp_path / "r.pdf")


@pytest.mark.parametrize("fleet", ["A320", "a320-200", "Airbus A320-214"])
def test_a_report_on_one_fleet_has_nothing_of_another(two_fleets, fleet):
    whole = repr(document_of(two_fleets, fleet=fleet))
    assert "Clean the packs" in whole
    assert re.findall(r"A330|LWA|OIL LOSS|wide-body|21-61-01", whole) == []


def test_sections_are_chosen_by_name_or_number_and_keep_their_numbers(two_fleets, tmp_path):
    out = tmp_path / "r.xlsx"
    said = cli("report", two_fleets.root, "--month", "2026-11", "--out", out, "--sections", "7, Summary")
    assert said.stdout == f"Saved {out}: November 2026\n"
    assert openpyxl.load_workbook(out).sheetnames == ["Cover", "1 Summary", "7 Deferrals", "A Definitions"]
    assert "Sections left out: 2. Fleet and flying;" in text_of(out)


COMMENTS = (
    "For the board:\n#2 engine was\nchanged.\n\n- One\n- Two\n# events: A330\nAt the shop.\n## 4: A320\nNone here.\n"
)


def comments_in(document):
    return [
        (part.name, *one.paragraphs) for part in document.sections for one in part.blocks if isinstance(one, Comment)
    ]


def test_comments_go_to_their_sections_and_fleets(two_fleets, tmp_path):
    (path := tmp_path / "c.md").write_text(COMMENTS)
    chosen = {"sections": ["summary", "events"], "comments": path}
    assert comments_in(document_of(two_fleets, **chosen)) == [
        ("summary", "For the board: #2 engine was changed.", "- One\n- Two"), ("events", "At the shop."), ("events", "None here."),
    ]  # fmt: skip
    assert comments_in(document_of(two_fleets, fleet="A320", **chosen)) == [("events", "None here.")]


def test_the_months_comments_are_found_in_the_project_and_a_bad_heading_gives_its_line(two_fleets, tmp_path):
    project = altered(two_fleets, tmp_path, "SELECT 1")
    (tmp_path / "comments").mkdir()
    (tmp_path / "comments" / "2026-11.md").write_text("Fine.\n\n# Galleys\n")
    with pytest.raises(onwing.OnwingError, match=r"2026-11\.md, line 3: There is no section 'Galleys'"):
        onwing.report(project.root, NOVEMBER, tmp_path / "r.xlsx")


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--month", "2026-13", "must be written YYYY-MM"),
        ("--month", "2027-01", "January 2027 begins after the warehouse's date, 14 December 2026"),
        ("--month", "2024-06", "no records for June 2024. There are some from 2025-01 to 2026-12"),
        ("--fleet", "737", "No fleet is called '737'. The project has: A320-214, A330-243."),
        ("--fleet", "", "No fleet is called ''"),
        ("--sections", "1,9", "There is no section '9'"),
        ("--out", "r.docx", "must end in one of .html, .pdf, .xlsx"),
        ("--out", "nowhere/r.pdf", "There is no folder nowhere"),
        ("--out", "{project}/report.html", "Every night writes"),
        ("--out", "{project}/inbox/r.xlsx", "is in the inbox"),
        ("--comments", "none.md", "Cannot read the comments in none.md"),
    ],
)
def test_wrong_usage_is_explained_and_writes_nothing(two_fleets, tmp_path, monkeypatch, option, value, message):
    monkeypatch.chdir(tmp_path)
    options = {"--month": "2026-11", "--out": "r.xlsx", option: value.format(project=two_fleets.root)}
    said = cli("report", two_fleets.root, *(word for pair in options.items() for word in pair))
    assert (said.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in said.stderr


def test_an_earlier_warehouse_is_refused_and_not_read_as_a_quiet_month(two_fleets, tmp_path):
    project = altered(
        two_fleets,
        tmp_path,
        "DELETE FROM results.significant_events; UPDATE audit.format SET declarations_hash = 'earlier'",
    )
    with pytest.raises(onwing.OnwingError, match="from an earlier onwing"):
        onwing.report(project.root, NOVEMBER, tmp_path / "r.xlsx")


def test_a_failed_write_leaves_the_earlier_report(two_fleets, tmp_path, monkeypatch):
    def fill_the_disk(document, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setitem(making._WRITERS, ".pdf", fill_the_disk)
    (out := tmp_path / "r.pdf").write_text("earlier")
    with pytest.raises(onwing.OnwingError, match="No space left"):
        onwing.report(two_fleets.root, NOVEMBER, out, sections="fleet")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("r.pdf", "earlier")]


def test_a_month_that_is_not_over_has_no_final_verdict(two_fleets):
    december = document_of(two_fleets, date(2026, 12, 1), sections=["summary"])
    assert rows(december, "Figures against targets")[0]["Result"] == "Target missed so far"
    assert "month's end" not in repr(block(december, "Points to note"))


def test_a_record_of_events_that_stops_in_the_month_is_no_quiet_month(two_fleets, tmp_path):
    sql = "UPDATE core.fleet_coverage SET last_day = '2026-11-12' WHERE feed = 'interruptions'"
    document = document_of(altered(two_fleets, tmp_path, sql), fleet="A320", sections=["summary"])
    first = block(document, "Points to note").sentences[0]
    assert first.startswith("In-flight shutdowns are not routinely recorded for A320-214 after 12 November 2026")


@pytest.mark.parametrize("removals", [0, 1])
def test_a_very_long_list_of_parts_says_what_only_the_workbook_has(two_fleets, tmp_path, removals):
    sql = f"""
        INSERT INTO results.part_metrics BY NAME
        SELECT 'unknown' AS operator, 'A320-214' AS model, 'PN-' || n AS part_number, DATE '2026-11-01' AS month,
            1 AS window_months, if(n = 7, {removals}, 0) AS unscheduled_removals,
            'x' AS run_id, DATE '2026-12-14' AS as_of, 'ok' AS status
        FROM range(250) t(n)"""
    project = altered(two_fleets, tmp_path, sql)
    texts = {
        form: text_of(onwing.report(project.root, NOVEMBER, tmp_path / f"r.{form}", sections="components"))
        for form in ("pdf", "html", "xlsx")
    }
    assert len(re.findall(r"PN-\d+", texts.pop("xlsx"))) == 250
    for text in texts.values():
        assert re.findall(r"PN-\d+", text) == ["PN-7"] * removals
        assert f"Not shown: {250 - removals} parts" in text
