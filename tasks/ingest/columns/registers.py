"""Tells a register of deferrals from a logbook that has a deferral's columns. In a register, every row is deferred."""

from schemas.feeds.deferrals import DEFERRALS
from tasks.ingest.cells.choices import meanings_of
from tasks.ingest.columns.recognition import Recognition
from tasks.ingest.columns.samples import Samples
from tasks.ingest.columns.terms import has_any

_NEARLY_ALL = 0.8
# A logbook's export of one night may have only deferred defects by chance.
_FEWEST_TO_OVERRULE_THE_SOURCE = 20
_OF_EVERY_ITEM = ("opened_on", "due_on", "deferral_id", "mel_item", "category")
_ONLY_OF_A_REGISTER = {"due_on", "deferral_id", "mel_item", "extended"}


def is_no_register(recognition: Recognition, feed_of_source: str | None, samples: Samples) -> bool:
    """For a table that is being tried as the deferrals feed."""
    if recognition.feed is not DEFERRALS or feed_of_source == DEFERRALS.name:
        return False
    if feed_of_source == "logbook" and samples.rows < _FEWEST_TO_OVERRULE_THE_SOURCE:
        return True
    places = recognition.places
    if (
        "opened_on" in places
        and not recognition.unknown
        and all(place.header == name for name, place in places.items())
    ):
        return not places.keys() & _ONLY_OF_A_REGISTER and bool(places.keys() & {"ata", "description"})
    filled = {
        name: place
        for name, place in places.items()
        if name in _OF_EVERY_ITEM and len(samples.of(place.index)) >= _NEARLY_ALL * samples.rows
    }
    says_deferred = {name for name, place in places.items() if has_any(place.header, "deferred add")}
    if says_deferred & filled.keys():
        # An `MEL` column alone is a logbook's, even if it happens to be full.
        return not (len(filled.keys() - {"opened_on"}) > 1 or places.keys() & {"due_on", "closed_on", "deferral_id"})
    # Work orders have due dates too, and defects have categories of their own.
    has_limits = "due_on" in filled or "extended" in places
    return not (has_limits and "category" in filled and _are_repair_categories(samples.of(places["category"].index)))


def _are_repair_categories(cells: list[str]) -> bool:
    meanings = meanings_of(set(cells), DEFERRALS.readings["category"])
    return sum(meanings[cell] is not None for cell in cells) >= _NEARLY_ALL * len(cells)
