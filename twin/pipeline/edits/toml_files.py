"""Edit a TOML file that a person also edits, keeping their comments and layout."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import BaseModel
from tomlkit import TOMLDocument
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Comment, InlineTable

from twin.errors import SettingsError
from twin.pipeline.edits.versions import keep_version
from twin.plant import Plant
from twin.plant.reading import decode_text, load_toml
from twin.plant.settings import SETTINGS_FILE
from twin.store.files import atomic
from twin.store.lock import editor_lock

_QUOTED_OR_NO_BREAK = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|\xa0""")


@contextmanager
def editing(path: Path, model: type[BaseModel], heading: str = "") -> Iterator[TOMLDocument]:
    """Give the file's document, and save it if it is still valid. `heading` starts a new file."""
    with editor_lock(path.parent):
        document = read_document(path) if path.exists() else tomlkit.parse(heading)
        yield document
        save_text(path, tomlkit.dumps(document).rstrip() + "\n", model)


def put_back(folder: Path, content: bytes, instead_of: bytes | None = None) -> None:
    """Make plant.toml an earlier version again; with `instead_of`, only if it holds that now.

    Doing so twice, as by a double click, changes nothing more.
    """
    path = folder / SETTINGS_FILE
    with editor_lock(folder):
        if instead_of is not None and path.read_bytes() not in (instead_of, content):
            raise SettingsError(
                f"Nothing was undone: {SETTINGS_FILE} has been changed again since. "
                "Set-up lists its earlier versions."
            )
        _save(path, content, Plant)


def read_document(path: Path) -> TOMLDocument:
    try:
        text = re.sub(r"\r\n?", "\n", decode_text(path.read_bytes())).rstrip() + "\n"
        return tomlkit.parse(_QUOTED_OR_NO_BREAK.sub(lambda found: found[1] or " ", text))
    except (TOMLKitError, UnicodeDecodeError) as error:
        raise SettingsError(f"{path} is not valid TOML: {error}. Mend it in an editor.") from None


def save_text(path: Path, text: str, model: type[BaseModel]) -> None:
    """Replace the file, unless the new text has a mistake."""
    _save(path, text.replace("\n", os.linesep).encode(), model)


def _save(path: Path, content: bytes, model: type[BaseModel]) -> None:
    with atomic(path) as partial:
        partial.write_bytes(content)
        try:
            load_toml(partial, model)
        except SettingsError as error:
            said = str(error).replace(f"{partial} has", f"{path.name} would have")
            raise SettingsError(f"Nothing was saved. {said}") from None
        keep_version(path, content)


def inline(values: dict[str, Any]) -> InlineTable:
    table = tomlkit.inline_table()
    table.update(values)
    return table


def append_block(parent: Any, key: str, values: dict[str, Any]) -> None:
    """Add to a list of tables, in whichever of TOML's two ways the file writes it."""
    if key not in parent:
        parent.add(tomlkit.nl())
        parent[key] = tomlkit.item([values])
    elif isinstance(parent[key], AoT):
        block = tomlkit.item(values)
        block.trivia.indent = "\n"
        parent[key].append(block)
    else:
        parent[key].append(inline(values))


def remove_block(document: TOMLDocument, key: str, place: int) -> None:
    """Comments on lines of their own stay: they may well be about the block that follows."""
    blocks: Any = document[key]
    if not isinstance(blocks, AoT):
        del blocks[place]
        return
    comments = [item for _, item in blocks[place].value.body if isinstance(item, Comment)]
    del blocks[place]
    if not blocks:
        del document[key]
    for comment in comments:
        (blocks[max(place - 1, 0)] if blocks else document).add(comment)


def one_line(text: str) -> str:
    """Users' text, safe in a comment."""
    return "".join(c if c.isprintable() else " " for c in text)
