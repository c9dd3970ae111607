"""Tells a list of interruptions from a logbook, which may have the same headers: each of its rows tells of one."""

import re

from schemas.feeds.interruptions import TELLING_COLUMNS
from schemas.table import Kind
from tasks.ingest.cells.choices import meanings_of
from tasks.ingest.columns.recognition import Recognition, Strength
from tasks.ingest.columns.samples import Samples

_NEARLY_ALL = 0.8
# A night's few logbook entries may all be interruptions by chance, and a night's few interruptions all be of no length.
_FEWEST_TO_TELL = 5


def is_a_list_of_interruptions(recognition: Recognition, samples: Samples) -> bool:
    """`recognition` reads the table as the interruptions feed."""
    places = {name: place.index for name, place in recognition.places.items() if name in TELLING_COLUMNS}
    telling = set()
    for name, index in places.items():
        cells, reading = samples.by_row(index), recognition.feed.recognised[name]
        if reading.choices:
            meanings = meanings_of(set(cells), reading)
            telling |= {row for row, cell in enumerate(cells) if cell and meanings[cell] not in ("none", "no")}
        else:
            something = r"[1-9]" if reading.kind is Kind.MINUTES else r"[^\W0_]"
            telling |= {row for row, cell in enumerate(cells) if re.search(something, cell)}
    return bool(places) and len(telling) >= _NEARLY_ALL * samples.rows


def has_rows_enough_to_tell(samples: Samples) -> bool:
    return samples.rows >= _FEWEST_TO_TELL


def is_headed_as_a_logbook(recognition: Recognition) -> bool:
    """`recognition` reads the table as the logbook. One that uses the logbook's own names, and charges nobody, is meant as one."""
    places = recognition.places
    is_named_so = any(
        name in places and places[name].strength >= Strength.OWN_NAME for name in ("discrepancy", "corrective_action")
    )
    return "reported_by" in places or (is_named_so and not places.keys() & {"delay_code", "chargeable"})
