"""A digest as a message for Teams or Slack. All text goes where neither reads markup in it."""

import json
import re
from collections.abc import Callable
from html import escape
from typing import Any

MORE = "And {} more: run `rotwin findings`."
TEAMS_BYTES = 24_000  # it refuses a message over about 28 KB
SLACK_CHARACTERS, SLACK_BLOCKS = 3_800, 50  # it advises at most 4,000 in all
SLACK_HEADER_CHARACTERS = 150
PARAGRAPH_CHARACTERS = 2_500  # a block of Slack's takes 3,000


def teams_card(digest: str) -> dict[str, Any]:
    """An Adaptive Card, as a Workflows webhook needs."""

    def line(text: str, **style: Any) -> dict[str, Any]:
        return {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text, **style}]}

    def container(paragraph: str) -> dict[str, Any]:
        first, *rest = map(str.strip, paragraph.splitlines())
        items = [line(first, weight="Bolder"), *map(line, rest)]
        return {"type": "Container", "separator": True, "items": items}

    title, *paragraphs = _paragraphs(digest)
    kept = _within(paragraphs, TEAMS_BYTES, lambda text: len(json.dumps(container(text))))
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.4",
        "msteams": {"width": "Full"},
        "body": [line(_cut(title, 300), weight="Bolder", size="Medium"), *map(container, kept)],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


def slack_message(digest: str) -> dict[str, Any]:
    """Blocks of plain text. `text` is what a notification shows."""

    def block(kind: str, text: str) -> dict[str, Any]:
        return {"type": kind, "text": {"type": "plain_text", "text": text, "emoji": False}}

    title, *paragraphs = _paragraphs(digest)
    title = _cut(title, SLACK_HEADER_CHARACTERS)
    text = escape(title, quote=False)
    room = SLACK_CHARACTERS - len(title) - len(text)
    kept = _within(paragraphs, room, lambda each: max(len(each), room // (SLACK_BLOCKS - 2) + 1))
    blocks = [block("header", title), *(block("section", each) for each in kept)]
    return {"text": text, "mrkdwn": False, "blocks": blocks}


FORMATS = {"teams": teams_card, "slack": slack_message}


def _paragraphs(digest: str) -> list[str]:
    return [_cut(each, PARAGRAPH_CHARACTERS) for each in digest.strip().split("\n\n")]


def _within(paragraphs: list[str], room: int, size: Callable[[str], int]) -> list[str]:
    """The first paragraphs that fit, and a line that counts the rest."""
    for count, paragraph in enumerate(paragraphs):
        if (room := room - size(paragraph)) < 0:
            counted = re.match(r"And (\d+) more", paragraphs[-1])  # the digest may end so itself
            rest = len(paragraphs) - count + (int(counted[1]) - 1 if counted else 0)
            return [*paragraphs[:count], MORE.format(rest)]
    return paragraphs


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
