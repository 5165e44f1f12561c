"""The words of headings, statuses and types, from the files in `words`: one for each language.

A list is written with commas. Case and accents do not matter, and in statuses and types a `*`
stands for a word's ending. All languages apply at once, so a word that two share is listed once.
"""

import re
import tomllib
import unicodedata
from functools import cache
from importlib.resources import files

_UMLAUTS = str.maketrans({"\xe4": "ae", "\xf6": "oe", "\xfc": "ue"})


def words_of(text: str) -> list[str]:
    """Without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.replace("\xba", " ").casefold())
    plain = "".join(c for c in letters if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+\*?", plain)


@cache
def section(name: str) -> dict[str, list[list[str]]]:
    """Each key's entries in all the files, as their words."""
    found: dict[str, list[list[str]]] = {}
    for path in sorted(files(__package__).joinpath("words").iterdir(), key=lambda each: each.name):
        for key, entries in tomllib.loads(path.read_text("utf-8")).get(name, {}).items():
            for entry in entries.split(","):
                spellings = dict.fromkeys((entry, entry.translate(_UMLAUTS)))
                found.setdefault(key, []).extend(map(words_of, spellings))
    return found
