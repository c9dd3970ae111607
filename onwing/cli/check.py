"""`onwing check`: explains what a run would do with a file."""

from pathlib import Path

from onwing.cli.terminal import say, show_table
from tasks.ingest.formats.unpack import is_ignored
from tasks.ingest.inbox.discovery import InboxFile
from tasks.ingest.inbox.preview import preview_file
from tasks.ingest.reader import TableOutcome
from tasks.runtime.project import Project
from tasks.runtime.wording import joined


def check_file(path: Path, folder: Path | None) -> bool:
    """False if a run would refuse any of it."""
    nearest = next((parent for parent in path.absolute().parents if (parent / "onwing.toml").exists()), Path.cwd())
    project = Project.at(folder) if folder else Project(nearest.resolve())
    name = project.name_in_inbox(path) or path.name
    options = project.settings().for_file(name)
    if project.settings_file.exists():
        say(f"Settings: {project.settings_file}")
    if is_ignored(name) or options.ignore:
        say(f"{name} would be ignored: it is hidden, a lock file, an unfinished download, or excluded in the settings.")
        return True
    outcomes = preview_file(project, InboxFile(name, path, options, None))
    for outcome in outcomes:
        _explain(joined(", ", name, outcome.part), outcome)
    return all(outcome.status != "refused" for outcome in outcomes)


def _explain(name: str, outcome: TableOutcome) -> None:
    recognition, result = outcome.recognition, outcome.validated
    say(f"{name}: {recognition.feed.name} feed" if recognition else name, "bold")
    if recognition:
        mapped = [(place.header, column) for column, place in recognition.places.items()]
        show_table(["header", "column"], mapped + [(header, "(not loaded)") for header in recognition.unknown])
    if recognition and result:
        repeats = (
            result.rows.height - result.rows.select(key=recognition.feed.key, label=recognition.feed.label).n_unique()
        )
        say(
            f"{result.rows_read:,} rows read: {result.rows.height:,} valid ({repeats:,} of them repeat a key), "
            f"{result.quarantine.height:,} would be quarantined."
        )
        for line, reason, _ in result.quarantine.iter_rows():
            say(f"  line {line}: {reason}")
        for note in result.notes:
            say(f"  note{f', line {note.line}' if note.line else ''}: {note.reason}")
    if outcome.message:
        say(f"It would be {outcome.status}: {outcome.message}", "bold red" if outcome.status == "refused" else "")
