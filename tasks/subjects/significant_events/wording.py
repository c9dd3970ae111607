"""A significant event in words."""

from textwrap import shorten

from schemas.results.significant_events import EVENT_KINDS
from tasks.report.things import text_in
from tasks.runtime.wording import fleet_of, joined
from tasks.warehouse.database import Row

_CHARACTERS_QUOTED = 200


def kind_in_words(event: Row) -> str:
    """Such as "in-flight shutdown and diversion"."""
    kinds = dict.fromkeys(filter(None, (event["kind"], event["interruption"])))
    return " and ".join(EVENT_KINDS[kind] for kind in kinds)


def event_in_words(event: Row) -> str:
    flight = joined(
        " ", event["flight"] and f"flight {event['flight']}", event["station"] and f"from {event['station']}"
    )
    details = joined(
        ", ",
        fleet_of(event),
        flight,
        event["etops"] and "on an ETOPS sector",
        event["engine_serial"] and f"engine {event['engine_serial']}",
        event["ata"] and f"ATA {event['ata']}",
    )
    when = "before its engine's removal on" if event["feeds"] == "shop_visits" else "on"
    return joined(
        " ",
        f"{text_in(event, 'tail')}: {kind_in_words(event)} {when} {event['date']}{details and f' ({details})'}.",
        event["description"] and f'"{shorten(event["description"], _CHARACTERS_QUOTED, placeholder="...")}"',
        event["known_from"] == "words" and "No column records it; it is known from these words.",
    )
