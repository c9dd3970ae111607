"""Messages in the forms that chat services take. A file's or a record's words never become markup, links or mentions."""

import html
import json
import re
from collections.abc import Sequence

# Teams takes 28 kB a message.
LINES_A_CARD, _BYTES_A_LINE = 10, 2000
_NO_WIDTH, _HAIR_SPACE = "\u200b", "\u200a"
# Inside a mention, a Markdown link, an address, or a card's {{DATE()}}.
_JOINTS = re.compile(r"(?<=@)(?=\w)|(?<=\])(?=\()|(?<=:)(?=//)|(?<=\{)(?=\{)")
# Markdown ignores these once they have a space on both sides. An underscore inside a word is harmless.
_EMPHASIS = re.compile(r"[*~]+|(?<![^\W_])_+|_+(?![^\W_])")


def plain_payload(heading: str, lines: Sequence[str]) -> dict[str, object]:
    """Slack obeys the switches. For the services that do not, markup is broken by spaces too thin to see."""
    text = "\n".join(_without_markup(line) for line in (heading, *lines))
    return {"text": text, "mrkdwn": False, "unfurl_links": False, "unfurl_media": False}


def _without_markup(line: str) -> str:
    spaced = _EMPHASIS.sub(lambda mark: f"{_HAIR_SPACE}{mark[0]}{_HAIR_SPACE}", _inert(line))
    return html.escape(spaced.replace("`", "'"), quote=False)


def _inert(line: str) -> str:
    return _JOINTS.sub(_NO_WIDTH, " ".join(line.split()))


def teams_payload(heading: str, lines: Sequence[str]) -> dict[str, object]:
    """An Adaptive Card, for a Teams Workflows webhook. Its text runs, unlike text blocks, are never read as Markdown."""
    body = [_paragraph(heading, weight="Bolder"), *map(_paragraph, lines)]
    card = {"type": "AdaptiveCard", "version": "1.4", "body": body, "msteams": {"width": "Full"}}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


def _paragraph(line: str, **style: str) -> dict[str, object]:
    text = _inert(line)
    while len(json.dumps(text)) > _BYTES_A_LINE:
        text = text[: len(text) * 9 // 10] + "…"
    return {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text, **style}]}
