"""The filters in an address, in any form that the input would take."""

from calendar import monthrange
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from urllib.parse import urlencode

from onwing.explorer.directory import Directory, chapter_of
from tasks.facts.catalogues.model_names import fit_of_model
from tasks.report.filters import Filters
from tasks.report.fleets import Fleet
from tasks.report.things import Thing
from tasks.runtime.wording import joined

NAMES = ("operator", "model", "tail", "ata", "from", "to")
_LONGEST = 200


@dataclass(frozen=True)
class Choice:
    """`typed` has each filter as its control should show it. With any of the `faults`, nothing can be shown."""

    filters: Filters
    typed: dict[str, str]
    faults: list[str]

    @property
    def fleet(self) -> str:
        """In words; empty if none is chosen."""
        fleets = self.filters.fleets or ()
        return fleets[0].name if len(fleets) == 1 else joined(" ", self.typed["operator"], self.typed["model"])

    @property
    def words(self) -> list[str]:
        leads = {"tail": "", "ata": "ATA ", "from": "from ", "to": "to "}
        return [
            *filter(None, [self.fleet]),
            *(lead + self.typed[name] for name, lead in leads.items() if self.typed[name]),
        ]

    def keeping_the_fleet(self, address: str) -> str:
        kept = urlencode({name: self.typed[name] for name in ("operator", "model") if self.typed[name]})
        return f"{address}{'&' if '?' in address else '?'}{kept}" if kept and not self.faults else address


def choice_in(query: Mapping[str, str], fleets: Sequence[Fleet], directory: Directory) -> Choice:
    typed, faults = {name: query.get(name, "").strip()[:_LONGEST] for name in NAMES}, []
    chosen = tails = ata = None
    if typed["operator"] or typed["model"]:
        chosen = _fleets(fleets, typed["operator"], typed["model"])
        if not chosen:
            faults.append(f"No fleet is {joined(' ', typed['operator'], typed['model'])}. Choose one from the menu.")
        for name in ("operator", "model"):
            if typed[name] and len(spellings := {getattr(fleet, name) for fleet in chosen}) == 1:
                typed[name] = spellings.pop()
    if typed["tail"]:
        if match := directory.find(Thing("tails", typed["tail"])):
            aircraft = directory.analysed_as(match[0])
            tails, typed["tail"] = (aircraft.key, *aircraft.also), match[0].spelling
        else:
            faults.append(f"No tail {typed['tail']} is in the warehouse. Check its spelling.")
    if typed["ata"]:
        if ata := chapter_of(typed["ata"]):
            typed["ata"] = ata
        else:
            faults.append(f"{typed['ata']} is no ATA code. Write its chapter, such as 32.")
    days: dict[str, date] = {}
    for name in (name for name in ("from", "to") if typed[name]):
        try:
            days[name] = _day(typed[name], is_last=name == "to")
            typed[name] = days[name].isoformat()
        except ValueError:
            faults.append(f"{typed[name]} is no date. Write it as YYYY-MM-DD, or a month as YYYY-MM.")
    if len(days) == 2 and days["from"] > days["to"]:
        faults.append(f"{days['from']} is after {days['to']}. Swap the two dates.")
    return Choice(Filters(chosen, tails, ata, days.get("from"), days.get("to")), typed, faults)


def _fleets(fleets: Sequence[Fleet], operator: str, model: str) -> tuple[Fleet, ...]:
    """A model that is no fleet's own name may be a family, or another way to write one."""
    of_operator = [fleet for fleet in fleets if operator.casefold() in ("", fleet.operator.casefold())]
    named = [fleet for fleet in of_operator if model.casefold() in ("", fleet.model.casefold())]
    is_a_name = any(fleet.model.casefold() == model.casefold() for fleet in fleets)
    return tuple(
        named
        if named or is_a_name
        else (fleet for fleet in of_operator if fit_of_model(model, fleet.model) is not None)
    )


def _day(text: str, *, is_last: bool) -> date:
    if len(text) != len("YYYY-MM"):
        return date.fromisoformat(text)
    first = date.fromisoformat(f"{text}-01")
    return first.replace(day=monthrange(first.year, first.month)[1]) if is_last else first
