"""Alerts on repeat defects: the chronic ones, or by the classic method every run that the counting rule finds."""

from pandera.typing.polars import DataFrame

from schemas.registrations import painted
from schemas.results.alert_candidates import Candidate, Evidence, IdentifiedCandidate
from tasks.analysis.clock import remembered_alerts
from tasks.analysis.result_rows import rows_of
from tasks.facts.inputs import Inputs
from tasks.modelling.event_records import chapter_in_words, events_behind
from tasks.runtime.wording import counted
from tasks.warehouse.database import Row, registered, with_text

_RUNS = """
    SELECT tail AS subject, tail, ata, operator, model, defects AS observed, expected, first_date AS since,
        last_date AS evidence_until, 'defects' AS series
    FROM results.repeat_defects WHERE is_current QUALIFY last_date = max(last_date) OVER (PARTITION BY tail, ata)
"""
# A fault's first entry and its commonest chapter can change as entries come. It continues the alert whose entries it has.
_CHRONIC = """
    WITH faults AS (FROM results.chronic_defects WHERE is_current), overlapping AS (
        SELECT chronic_id, alert_id, count(*) AS shared
        FROM faults JOIN results.chronic_entries USING (chronic_id)
        JOIN (FROM results.alert_records WHERE folded_from IS NULL) USING (feed, record_key)
        SEMI JOIN (FROM {alerts} WHERE kind = 'repeat_defect') USING (alert_id)
        GROUP BY chronic_id, alert_id QUALIFY row_number() OVER (PARTITION BY alert_id ORDER BY shared DESC, chronic_id) = 1
    ), continued AS (
        SELECT chronic_id, first(alert_id ORDER BY shared DESC, alert_id) AS continues FROM overlapping GROUP BY ALL
    )
    SELECT tail AS subject, tail, ata, chapters, operator, model, observed, expected, continues,
        wording, entries, window_days, fixes_tried, first_date AS since, last_date AS evidence_until,
        'defects' AS series, chronic_id AS variant
    FROM faults LEFT JOIN continued USING (chronic_id) ORDER BY faults.rank
"""


def repeat_defects(inputs: Inputs) -> DataFrame[Candidate]:
    if inputs.settings.alerts.method != "classic":
        faults = with_text(inputs.frame(_CHRONIC.format(alerts=remembered_alerts())), "message", _chronic_message)
        return rows_of(Candidate, faults.drop("wording", "entries", "window_days", "fixes_tried"))
    days = inputs.settings.alerts.repeat_days

    def message(run: Row) -> str:
        return (
            f"{painted(run['tail'])} has repeated {chapter_in_words(run['ata'])}defects: "
            f"{run['observed']} from {run['since']} to {run['evidence_until']}, "
            f"where the average aircraft has {run['expected']:.2f} in {days} days."
        )

    return rows_of(Candidate, with_text(inputs.frame(_RUNS), "message", message))


def _chronic_message(defect: Row) -> str:
    coded = f" under ATA {defect['chapters']}" if defect["chapters"] else ""
    tried = f" Tried: {defect['fixes_tried']}." if defect["fixes_tried"] else ""
    return (
        f'{painted(defect["tail"])} keeps reporting "{defect["wording"]}": {counted(defect["entries"], "time")} from '
        f"{defect['since']} to {defect['evidence_until']}{coded}, against {defect['expected']:.2f} expected in "
        f"{defect['window_days']} days from the fleet's use of such words.{tried}"
    )


def entries_behind(inputs: Inputs, alerts: DataFrame[IdentifiedCandidate]) -> DataFrame[Evidence]:
    if inputs.settings.alerts.method == "classic":
        return events_behind(inputs, alerts, on=["tail"])
    with registered(inputs.db, "raised", alerts.select("alert_id", chronic_id="variant")):
        entries = inputs.frame("""
            SELECT alert_id, feed, record_key, date, tail, ata, text AS summary
            FROM raised JOIN results.chronic_entries USING (chronic_id)
        """)
    return rows_of(Evidence, entries)
