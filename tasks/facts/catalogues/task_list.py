"""Joins the task_catalogue feed to the settings, and finds the models and failure modes that its tasks name."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from schemas.feeds.task_list import CALENDAR_WORDS, CATEGORY, FIGURE, LIMITS, UNIT_WORDS
from schemas.sections.task_catalogue import UNITS, CandidateInterval, Task, Unit
from schemas.settings import Settings
from tasks.facts.catalogues.model_names import applicability, plain
from tasks.facts.catalogues.task_units import Certification, certification_of, in_unit, unit_of
from tasks.facts.remarks import Remark
from tasks.runtime.wording import counted
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows

MODEL_OF_TAILS = """
    SELECT tail, coalesce(if(tail IN (SELECT tail FROM core.reissues), NULL, a.model), nullif(f.model, 'unknown')) AS model, a.region
    FROM core.aircraft a FULL JOIN core.fleet f USING (tail)
"""
_TAKEN_AS_THEY_ARE = (
    *("model", "type", "title", "max_step", "cost", "guards", "failure_cost", "failed_cost_per_hour"),
    *("condition_assessed", "population", "expected_success", "accepted_error"),
    *(f"cmr_limit_{unit}" for unit in UNITS),
)
_UNIT_OF_WORD = {word.replace("_", " "): (unit, 1.0) for unit in UNITS for word in UNIT_WORDS[unit].split()}
_UNIT_OF_WORD |= {word: ("months", months) for words, months in CALENDAR_WORDS.items() for word in words.split()}


@dataclass(frozen=True)
class Entry:
    """A task on some models. Its certification limits are read from `certification`, never from `task`."""

    task: Task
    certification: Certification


@dataclass(frozen=True)
class TaskList:
    """`entries` gives each task's rows, one for each `model` named. `guards` is spelt as the risk results spell it."""

    entries: dict[str, list[Entry]]
    remarks: list[Remark]


def task_key(task: str) -> str:
    return "".join(task.upper().split())


def task_key_in_sql(task: str) -> str:
    return rf"regexp_replace(upper({task}), '\s', '', 'g')"


def load_task_list(db: Connection, settings: Settings, pools: dict[str, str]) -> TaskList:
    """`pools` gives each pooled part number the one that it is analysed under."""
    rows = fetch_rows(db, "FROM core.task_catalogue ORDER BY task, model")
    entries: dict[str, list[Entry]] = defaultdict(list)
    names = {task_key(name): name for name in (*(row["task"] for row in rows), *settings.tasks)}
    for row in rows:
        entries[names[task_key(row["task"])]].append(_entry_of(row))
    for name, task in settings.tasks.items():
        entries[names[task_key(name)]] = _overlaid(entries[names[task_key(name)]], task)

    tasks = [(name, entry.task) for name, own in entries.items() for entry in own]
    modes = _failure_modes(db, settings, pools) if any(task.guards for _, task in tasks) else {}
    remarks = [*_on_packages(rows), *_on_models(db, tasks), *_on_guards(tasks, modes), *_on_limits(entries)]
    respelt = {name: [_with_guards_respelt(entry, modes) for entry in own] for name, own in entries.items()}
    return TaskList(respelt, remarks)


def _entry_of(row: Row) -> Entry:
    task = _as_settings(row)
    certification = certification_of(task)
    if row["cmr_unit"]:
        written = f"{row['cmr_limit']:.2f} {row['cmr_unit']}"
        if re.fullmatch(LIMITS, written, re.IGNORECASE):
            return Entry(task, certification.with_limits(_written_limits(written, "hours")))
        doubt = f"the unit of its CMR limit, {row['cmr_unit']!r}, is not understood; write it like 7500 FH or 24 MO"
        return Entry(task, replace(certification, doubt=doubt))
    if row["unread_cmr_column"] and certification == Certification():
        doubt = (
            f"the column {row['unread_cmr_column']!r} seems to give it a limit, and is not loaded; map that to cmr_limit "
            'under [columns.task_catalogue], or to "" if it is none'
        )
        return Entry(task, Certification(doubt=doubt))
    return Entry(task, certification)


def _as_settings(row: Row) -> Task:
    given = {name: row[name] for name in _TAKEN_AS_THEY_ARE if row[name]}
    limits = _written_limits(row["interval"] or "", row["unit"] or "hours")
    limits |= {unit: row[f"interval_{unit}"] for unit in UNITS if row[f"interval_{unit}"]}
    given |= {f"interval_{unit}": limit for unit, limit in limits.items()}
    if row["unit"] in limits:
        given["unit"] = row["unit"]
    if row["cmr_limit"] and not row["cmr_unit"]:
        is_in_another_unit = row["unit"] and row["unit"] not in limits
        given[f"cmr_limit_{row['unit']}" if is_in_another_unit else "cmr_limit"] = row["cmr_limit"]
    categories = [int(digit) for digit in re.findall(CATEGORY, row["category"] or "")]
    given["category"] = min(categories, key=lambda category: (category not in (5, 8), category), default=None)
    if row["regions_matter"] is not None:
        given["regions_matter"] = row["regions_matter"]
    if target := row["target_reliability"]:
        given["target_reliability"] = target / 100 if target > 1 else target
    if row["candidate"]:
        source = row["candidate_source"] or "the catalogue"
        given["candidates"] = (
            CandidateInterval(source=source, group=row["candidate_group"] or 3, value=row["candidate"]),
        )
    given["packages"] = _packages(row["packages"] or "") or ()
    given["lubricants"] = tuple(filter(None, map(str.strip, re.split(r"[,;|\n]", row["lubricants"] or ""))))
    return Task(**given)


def _figure(text: str) -> float:
    without_thousands = text if text.startswith("0") else re.sub(r"[,.\s'](?=\d{3}\b)", "", text)
    return float(re.sub(r"[\s']", "", without_thousands).replace(",", "."))


def _written_limits(text: str, usual_unit: Unit) -> dict[Unit, float]:
    limits: dict[Unit, float] = {}
    for figure, word in re.findall(rf"({FIGURE})\s*((?:flight )?[a-z]*)", text.lower()):
        unit, factor = _UNIT_OF_WORD.get(word, (usual_unit, 1.0))
        if limit := _figure(figure) * factor:
            limits[unit] = min(limit, limits.get(unit, limit))
    return limits


def _packages(text: str) -> tuple[float, ...] | None:
    """None if they are not numbers. A comma or a space is a thousands mark where it can be one, and else separates."""
    figure = r"\d{1,2}(?:[,.\s']\d{3})+\b|\d+(?:\.\d+)?"
    if re.search(r"[^\s,;|/\[\]]", re.sub(figure, "", text)):
        return None
    return tuple(filter(None, map(_figure, re.findall(figure, text))))


def _overlaid(listed: list[Entry], own: Task) -> list[Entry]:
    """The feed's rows of a task with the settings laid over them: over all, or over the row of the same model."""
    models = applicability(own.model)
    is_meant = [models.is_for_all or applicability(entry.task.model) == models for entry in listed]
    if not any(is_meant):
        return [*listed, Entry(own, certification_of(own))]
    return [_with_settings(entry, own) if meant else entry for entry, meant in zip(listed, is_meant, strict=True)]


def _with_settings(listed: Entry, own: Task) -> Entry:
    """The feed's limits in other units still hold, and so do its certification limits."""
    limits = {f"interval_{unit}": limit for unit, limit in own.limits.items()}
    widened = listed.task.model_copy(update=limits | {"unit": unit_of(listed.task)})
    task = in_unit(widened, unit_of(own)).model_copy(
        update={name: getattr(own, name) for name in own.model_fields_set - {"model"}}
    )
    set_here = certification_of(own)
    doubt = set_here.doubt or (None if set_here.limits else listed.certification.doubt)
    return Entry(task, Certification(listed.certification.limits | set_here.limits, doubt))


def _failure_modes(db: Connection, settings: Settings, pools: dict[str, str]) -> dict[str, str]:
    """The names that failure modes can have, by each plain spelling of them."""
    chapters = fetch(db, "SELECT ata FROM core.logbook UNION SELECT ata FROM core.sdr_events").to_series().drop_nulls()
    numbers = fetch(db, "SELECT DISTINCT part_number FROM core.component_records ORDER BY ALL").to_series()
    modes = {spelling: f"ATA {ata}" for ata in chapters for spelling in (ata, f"ATA{ata}")}
    modes |= {plain(number): pools.get(number, number) for number in numbers}
    return modes | {plain(name): name for name in settings.risk.modes}


def _with_guards_respelt(entry: Entry, modes: dict[str, str]) -> Entry:
    mode = modes.get(plain(entry.task.guards or ""))
    return replace(entry, task=entry.task.model_copy(update={"guards": mode})) if mode else entry


def _on_packages(rows: list[Row]) -> Iterator[Remark]:
    if unread := [row for row in rows if _packages(row["packages"] or "") is None]:
        yield Remark(
            "task_catalogue",
            "packages_not_numbers",
            f"the packages of {counted(len(unread), 'task')} are not used, such as {unread[0]['packages']!r} of "
            f"{unread[0]['task']}; give their intervals, as in 750; 6000",
        )


def _on_models(db: Connection, tasks: list[tuple[str, Task]]) -> Iterator[Remark]:
    listed = f"SELECT DISTINCT model FROM ({MODEL_OF_TAILS}) WHERE model IS NOT NULL ORDER BY ALL"
    models = fetch(db, listed).to_series().to_list()
    cells = {task.model for _, task in tasks if not applicability(task.model).is_for_all}
    stray_cells = {cell for cell in cells if applicability(cell).has_strays(models)}
    if strays := [(name, task.model) for name, task in tasks if task.model in stray_cells]:
        fix = f"the aircraft are {', '.join(models[:10])}" if models else "add the aircraft feed"
        yield Remark(
            "task_catalogue",
            "model_matches_nothing",
            f"no aircraft has a model named by {counted(len(strays), 'task')}, such as {strays[0][1]!r} of {strays[0][0]}; {fix}",
        )


def _on_limits(entries: dict[str, list[Entry]]) -> Iterator[Remark]:
    doubts = {
        name: entry.certification.doubt for name, own in entries.items() for entry in own if entry.certification.doubt
    }
    if doubts:
        name, doubt = min(doubts.items())
        reason = f"{counted(len(doubts), 'task')} cannot be escalated for want of a usable limit. Of {name}, {doubt}"
        yield Remark("task_catalogue", "cmr_limit_unclear", reason)


def _on_guards(tasks: list[tuple[str, Task]], modes: dict[str, str]) -> Iterator[Remark]:
    lost: dict[str, list[str]] = defaultdict(list)
    for name, task in tasks:
        if task.guards and plain(task.guards) not in modes:
            lost[task.guards].append(name)
    for guards, names in lost.items():
        others = f" and {counted(len(names) - 1, 'other')}" if len(names) > 1 else ""
        yield Remark(
            "task_catalogue",
            "guards_match_nothing",
            f"guards = {guards!r}, of task {names[0]}{others}, matches no failure mode on record; name a part number, "
            "a chapter with defects such as 'ATA 26' or one of [risk.modes], or give failure_cost instead",
        )
