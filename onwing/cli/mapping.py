"""`onwing map`: shows how each table of the inbox is read, and writes the proposals into the settings."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import tomlkit
from pydantic import ValidationError

from onwing.cli.terminal import say, show_table
from schemas.settings import Settings
from tasks.ingest.columns.recognition import Recognition
from tasks.ingest.columns.suggestions import Scope
from tasks.ingest.inbox.preview import TablePreview, preview_inbox
from tasks.runtime.encoding import decode
from tasks.runtime.errors import UsageError
from tasks.runtime.permissions import replacing
from tasks.runtime.project import Project, explain
from tasks.runtime.wording import counted, joined


@dataclass(frozen=True)
class _Proposal:
    scope: Scope
    columns: Mapping[str, str]


def show_map(project: Project, *, write: bool) -> bool:
    """False if a run would refuse a table. After writing, that is judged under the new settings."""
    previews = preview_inbox(project)
    if write and (proposals := _proposals_in(previews)):
        _write(project, proposals)
        say(f"Added {counted(len(proposals), 'rule')} to {project.settings_file}.\n")
        previews = preview_inbox(project)
    for alike in _grouped(previews):
        _show(alike[-1], len(alike))
    _show_what_is_left(project, previews)
    return all(table.status != "refused" for table in previews)


def _grouped(previews: list[TablePreview]) -> list[list[TablePreview]]:
    """The nightly files of one export are shown once, unless they are read differently."""
    groups: dict[object, list[TablePreview]] = {}
    for table in previews:
        reading = table.recognition and [(name, place.header) for name, place in table.recognition.places.items()]
        groups.setdefault(repr((table.scope.selector, table.header, reading, table.message)), []).append(table)
    return list(groups.values())


def _show(table: TablePreview, files: int) -> None:
    name = joined(", ", table.file, table.part) + (f" (and {files - 1:,} more like it)" if files > 1 else "")
    feed = table.recognition.feed.name if table.recognition else "no feed"
    rows = f"{feed}, {counted(table.rows, 'row')}" + (
        f", {table.quarantined:,} to quarantine" if table.quarantined else ""
    )
    say(
        f"{name}: {rows if table.status == 'loaded' else joined(', ', table.recognition and f'nearly {feed}', table.status)}",
        "bold",
    )
    if table.header:
        show_table(["header", "read as", "values", "why"], _columns_of(table))
    if table.status == "ignored":
        say(f"  {table.message}")
    say()


def _columns_of(table: TablePreview) -> Iterator[tuple[str, str, str, str]]:
    for index, (header, samples) in enumerate(zip(table.header, table.samples, strict=True)):
        if header or samples:
            reading, why = _reading_of(table.recognition, index, header) if table.recognition else ("", "")
            yield header, reading or "(not loaded)", " | ".join(samples), why


def _reading_of(recognition: Recognition, index: int, header: str) -> tuple[str, str]:
    if used := {name: place for name, place in recognition.places.items() if place.index == index}:
        return " and ".join(used), next(iter(used.values())).reason
    for name, place in recognition.places.items():
        if place.minutes_index == index:
            return name, f"the minutes beside {place.header}"
    for name, place in recognition.proposed.items():
        if place.index == index:
            return f"{name}? (proposed)", place.reason
    return "", recognition.objections.get(header, f"{recognition.feed.name} has no place left for it")


def _proposals_in(previews: list[TablePreview]) -> list[_Proposal]:
    """One for each export and sheet."""
    by_selector: dict[str, _Proposal] = {}
    for table in previews:
        if table.recognition and table.status != "ignored" and (columns := table.recognition.proposals):
            earlier = by_selector.get(key := repr(table.scope.selector))
            by_selector[key] = _Proposal(table.scope, {**(earlier.columns if earlier else {}), **columns})
    return list(by_selector.values())


def _show_what_is_left(project: Project, previews: list[TablePreview]) -> None:
    refused, proposals = (
        [alike[-1] for alike in _grouped(previews) if alike[0].status == "refused"],
        _proposals_in(previews),
    )
    for rule in project.settings().files:
        parts = [table.part for table in previews if rule.is_for(table.file)]
        if parts and not any(map(rule.is_for_part, parts)):
            say(f"The rule for {rule.match!r} names the sheet {rule.sheet!r}, which is not among: {', '.join(parts)}.")
    if not previews:
        say(f"{project.inbox} has no files.")
    elif not refused and not proposals:
        say("Nothing is left to decide.")
    if refused:
        say("Left to decide", "bold")
    for table in refused:
        say(f"{joined(', ', table.file, table.part)} would be refused: {table.message}\n")
    if proposals:
        say("Proposed. If they are right, `onwing map --write` adds them to onwing.toml:", "bold")
    for proposal in proposals:
        say(proposal.scope.mapping(proposal.columns))


def _write(project: Project, proposals: list[_Proposal]) -> None:
    path = project.settings_file.resolve()
    settings = tomlkit.parse(decode(path.read_bytes())[0] if path.exists() else "")
    if "files" not in settings:
        settings.add(tomlkit.nl())
    rules = settings.setdefault("files", tomlkit.aot())
    for proposal in proposals:
        columns = tomlkit.inline_table()
        columns.update(proposal.columns)
        rules.append({**proposal.scope.selector, "columns": columns})
    text = tomlkit.dumps(settings)
    try:
        Settings.model_validate(tomllib.loads(text))
    except ValidationError as error:
        raise UsageError(f"{path} is left as it was, since the proposals do not fit it: {explain(error)}") from error
    with replacing(path) as new:
        new.write_bytes(text.encode())
