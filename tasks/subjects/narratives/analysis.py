"""The night's step that reads the latest entries: for chronic defects, common complaints and rising wording."""

from schemas.derived import Departures, Fleet
from schemas.feeds.components import Components
from schemas.results.narratives import ChronicDefects, ChronicEntries, CommonComplaints, CommonFixes, RisingWording
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import LOGBOOK_AND_SDRS
from tasks.facts.inputs import Inputs
from tasks.subjects.narratives.chronic import chronic_rows, largest_p_value, search_fleets
from tasks.subjects.narratives.complaints import complaint_rows
from tasks.subjects.narratives.corpus import load_corpus
from tasks.subjects.narratives.fixes import fixes_of
from tasks.subjects.narratives.trends import rising_wording


def compute(inputs: Inputs) -> Results:
    corpus, rules = load_corpus(inputs), inputs.settings.alerts
    if corpus is None or not corpus.entries["is_recent"].any():
        return {}
    entries = corpus.entries.with_columns(fix_name=fixes_of(corpus.entries["fix"]))
    entries, groups = search_fleets(entries, corpus.wordings, largest_p_value(entries, rules))
    return {
        **chronic_rows(inputs, entries, groups),
        **complaint_rows(entries, corpus.wordings, rules.repeat_days),
        RisingWording: rising_wording(entries, corpus.words, rules.false_discovery_rate),
    }


ANALYSIS = Analysis(
    "narratives",
    compute,
    (ChronicDefects, ChronicEntries, CommonComplaints, CommonFixes, RisingWording),
    ("logbook", "sdr"),
    reads=(*LOGBOOK_AND_SDRS, Fleet, Departures, Components),
)
