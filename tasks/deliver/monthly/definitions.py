"""The appendix: what each figure means."""

from tasks.deliver.monthly.document import Block, Statement
from tasks.deliver.monthly.scope import Scope
from tasks.deliver.monthly.tables import label, prose, table


def definitions(scope: Scope) -> list[Block]:
    minutes = f"{scope.inputs.settings.metrics.delay_threshold_minutes:g}"
    terms = {
        "3 and 12 months": "The months that end with the report's own. A rate is their events over their flying, and "
        "not a mean of monthly rates. It counts only the days that its records cover.",
        "Departures": "Flight cycles.",
        "Chargeable": "An interruption that counts against the aircraft: by the record's own flag, or else by a "
        "technical IATA delay code. One with neither is chargeable.",
        "Delay": f"A chargeable departure delay of more than {minutes} minutes. A departure counts once.",
        "Dispatch reliability": "100 \u00d7 (1 \u2212 (delays + chargeable cancellations) / departures).",
        "Significant event": "An in-flight shutdown, diversion, air turn-back or rejected take-off, chargeable or not. "
        "A shutdown that led to a diversion is one event.",
        "Engine hours": "Flight hours \u00d7 engines on the aircraft.",
        "Report rate": "Logbook entries per 1,000 flight hours, or per 100 departures. An interruption or a deferral is "
        "not a further entry.",
        "MTBUR": "Mean time between unscheduled removals: the hours that a part's units spent on wing, over their "
        "unscheduled removals. With no removal there is only a lower bound.",
        "Deferral": "A defect whose repair was put off, as under the minimum equipment list (MEL). It is overdue once "
        "it is open past its limit, any extension included.",
        "Alert level": "The level that stood at the month's end. An approved level is the review board's. A proposed "
        "one is worked out from earlier months, and a steady fleet will cross some of those by chance.",
        "Target, world fleet": "As the operator gives them.",
        "95% bounds": "The range of true rates that the count is consistent with.",
        "\u2013": "Not recorded, or cannot be worked out. It never means zero. In a workbook the cell is empty.",
        "Bold red": "A figure that is worse than its alert level or its target, or an overdue item.",
        "Charts": "Up to 24 months. A month whose figure is missing or in doubt is a gap.",
    }
    rows = [{"term": term, "meaning": meaning} for term, meaning in terms.items()]
    use = (
        "This report is input to an engineer's judgement and to the operator's own approval process. "
        "It does not show compliance with any regulation."
    )
    return [table("", rows, [label("Term", "term"), prose("Meaning", "meaning")]), Statement("Use", [use])]
