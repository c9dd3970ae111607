"""Sends each piece of news to a channel once, and remembers what could not be sent.

The records are outside the warehouse, since nothing may go out before that is published.
"""

import json
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from tasks.runtime.context import log, utc_now
from tasks.runtime.errors import DeliveryError
from tasks.runtime.permissions import replacing
from tasks.runtime.project import Project

Item = TypeVar("Item")

CHANNELS = ("webhook", "prefect")


@dataclass(frozen=True)
class News(Generic[Item]):
    """All of one kind that stands tonight, by a key that stays the same from night to night.

    What has `lapsed` does not stand, and would be no news if it returned under the same key.
    """

    items: Mapping[str, Item]
    send: Callable[[list[Item]], None]
    at_a_time: int
    lapsed: Collection[str] = ()


def deliver(project: Project, channel: str, *kinds: News[Item]) -> None:
    """Sends what this channel has not had. What fails is sent by the next run, and shows until then."""
    ledger = project.scratch / f"delivered-{channel}.json"
    standing = {key for news in kinds for key in news.items}
    sent = _read(ledger) & standing.union(*(news.lapsed for news in kinds))
    try:
        _write(ledger, sent)  # all else that has passed is news again if it returns
        for news in kinds:
            pending = [key for key in news.items if key not in sent]
            for start in range(0, len(pending), news.at_a_time):
                batch = pending[start : start + news.at_a_time]
                news.send([news.items[key] for key in batch])
                sent.update(batch)
                _write(ledger, sent)
        forget_undelivered(project, channel)
    except (DeliveryError, OSError) as error:
        note_undelivered(project, channel, f"{len(standing - sent):,} unsent ({error}); the next run will try again")


def _read(ledger: Path) -> set[str]:
    try:
        return set(json.loads(ledger.read_text()))
    except (OSError, ValueError, TypeError):
        return set()


def _write(ledger: Path, sent: set[str]) -> None:
    with replacing(ledger) as new:
        new.write_text(json.dumps(sorted(sent)))


def note_undelivered(project: Project, channel: str, reason: str) -> None:
    log.warning("delivery to %s failed: %s", channel, reason)
    with suppress(OSError):
        _note_of(project, channel).write_text(f"{utc_now():%Y-%m-%d %H:%M} UTC: {reason}", "utf-8")


def forget_undelivered(project: Project, channel: str) -> None:
    _note_of(project, channel).unlink(missing_ok=True)


def undelivered(project: Project) -> dict[str, str]:
    """By channel, when and why its last delivery failed."""
    notes = {channel: _note_of(project, channel) for channel in CHANNELS}
    return {channel: note.read_text("utf-8") for channel, note in notes.items() if note.exists()}


def _note_of(project: Project, channel: str) -> Path:
    return project.scratch / f"undelivered-{channel}.txt"
