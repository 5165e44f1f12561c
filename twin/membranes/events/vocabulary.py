"""The words of work orders, and the part that each plays. They are data: see the folder `words`.

An entry is a word or a phrase, in any letter case and with or without accents. A `*` at the end of
a word stands for its ending, and a `.` marks an abbreviation. One entry may play several parts:
"descale" both cleans and is acid.
"""

import re
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from importlib.resources import files
from string import ascii_lowercase
from typing import NamedTuple

from twin.membranes.actions import ACTIONS

ROLES = {
    "cip": "a cleaning in place, by name",
    "clean": "cleaning, of anything",
    "rinse": "a cleaning only with a chemical: flush, recirculate",
    "soak": "a cleaning with acid or alkali; with bisulphite, the start of a soaked cleaning",
    "sanitise": "a treatment that may or may not restore the membranes",
    "acid": "an acid, or a low-pH product",
    "alkaline": "an alkali, or a high-pH product",
    "chemical": "any other cleaning agent",
    "bisulphite": "bisulphite",
    "water": "says that no chemical was used",
    "ph": "pH",
    "high": "of pH",
    "low": "of pH",
    "membranes": "the elements",
    "train": "a train",
    "frame": "a train, or only its steelwork: skid, unit",
    "vessel": "a pressure vessel",
    "stage": "a stage",
    "part": "anything else that is cleaned or replaced: pump, probe, floor",
    "place": "a room or an area",
    "stock": "supplies",
    "task": "work that touches no membrane: order, deliver, train, paint",
    "repair": "a fault, a repair or an inspection",
    "replace": "replacing",
    "move": "moving elements within their vessels",
    "new": "new",
    "all": "all of them",
    "some": "only some: lead, tail",
    "preserve": "preservation",
    "off_site": "away from the plant",
    "enhanced": "a cleaning with a soak",
    "not_done": "postponed, cancelled",
    "unsure": "leaves open whether it was done: aborted, recommended",
    "no": "a negation",
    "done": "what a negation denies: done, needed",
    "and": "joins two pieces of work",
    "with": "leads to the means",
    "of": "leads to the thing worked on",
    "in": "leads to the place",
    "for": "leads to the purpose",
    "because": "leads to the reason",
    "around": "leads to other work: before, after",
    **dict.fromkeys(("first", "second", "third", "fourth", "last"), "an ordinal"),
    **dict.fromkeys(("one", "two", "three"), "a number"),
    "filler": "says nothing of the work",
}
LANGUAGES = ("en", "es", "fr", "de", "pt", "it", "nl")
LAST = -1
MOST_CHARACTERS = 500
_SHARED, _OWN = "shared", "own"
_ORDINALS = {"first": 1, "second": 2, "third": 3, "fourth": 4, "last": LAST}
_NUMBERS = {"one": 1, "two": 2, "three": 3}
# Short words mean other things in other languages: "na" is "after" in Dutch, "in" in Portuguese.
_GRAMMAR = {"no", "and", "with", "of", "in", "for", "because", "around", *_NUMBERS}
_LONGEST_ENDING, _SHORTEST_PIECE, _LONGEST_PHRASE = 6, 4, 6
_SHORTEST_MISTYPED, _KEY_ROLES = 7, {"clean", "membranes", "chemical", "alkaline", "replace"}
_CODES = {name.lower(): name for name in ACTIONS if not name.isalpha()}
_TOKEN = re.compile(
    rf"(?P<code>\b(?:{'|'.join(_CODES)})\b(?!-))"
    r"|(?P<ordinal>(?<![\d.,-])[1-4](?:\.?(?:st|nd|rd|th|ere?|re|ra|ro|eme|d[aeo]|ste|[aeo])\b|\.?\u00b0"
    r"|\.(?= ?(?:(?:und|u\.|[+/,&]) ?[1-4]\. ?)?stufe)))"
    r"|(?P<number>\d+(?:[.,]\d+)?)"
    r"|(?P<word>\b(?:[a-z]{1,2}\d){1,3}[a-z]{1,4}\d?\b|[^\W\d]+)"
    r"|(?P<label>:|\s[-\u2010-\u2015]+\s)|(?P<and>[&+/])|(?P<comma>[,;()\[\]|!\n])"
    r"|(?P<unsure>\?)|(?P<dot>\.(?=\s))"
)


class Word(NamedTuple):
    """`role` is one of ROLES, or code, number, ordinal, label, comma or unknown."""

    role: str
    text: str = ""
    value: float = 0


Senses = dict[str, list[str]]  # by language, the roles of an entry


def folded(text: str) -> str:
    """Without case or accents, and with an umlaut the same however it is typed."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("_", " "))
    plain = "".join(c for c in letters if not unicodedata.combining(c))
    return re.sub(r"(?<=[aou])e", "", plain.replace("\u0153", "o"))


class Vocabulary:
    """The built-in words, and a plant's `own` by role, which win over them."""

    def __init__(self, own: Mapping[str, Sequence[str]] | None = None) -> None:
        self._entries: dict[tuple[str, ...], Senses] = {}
        self._pieces: set[str] = set()  # what German and Dutch run together
        self._abbreviations: set[str] = set()
        for language in (*LANGUAGES, _SHARED):
            given = _built_in(language)
            for role in ROLES.keys() & given.keys():
                self._learn(language, role, given[role].split(","), "compounds" in given)
        for role, entries in (own or {}).items():
            self._learn(_OWN, role, entries, compounds=False)
        self._forms = {form for entry in self._entries for form in entry}
        self._key_words = {
            entry[0]
            for entry, senses in self._entries.items()
            if len(entry) == 1 and any(_KEY_ROLES.intersection(r) for r in senses.values())
        }
        self._openings = {entry[:n] for entry in self._entries for n in range(1, len(entry) + 1)}

    def words(self, text: str) -> list[Word]:
        """The text word by word, each in the sense of the language that most of it is in."""
        found = list(self._looked_up(self._tokens(text)))
        votes = Counter(language for _, senses in found for language in senses)
        ranked = sorted(LANGUAGES, key=lambda language: -votes[language])
        words = []
        for word, senses in found:
            language = next((each for each in (_OWN, *ranked, _SHARED) if each in senses), None)
            if language is None:
                words.append(word)
                continue
            foreign = language in LANGUAGES and votes[language] < votes[ranked[0]]
            for role in sorted(senses[language]):
                if foreign and role in _GRAMMAR:
                    words.append(Word("filler", word.text))
                elif role in _ORDINALS:
                    words.append(Word("ordinal", word.text, _ORDINALS[role]))
                elif role in _NUMBERS:
                    words.append(Word("number", word.text, _NUMBERS[role]))
                else:
                    words.append(Word(role, word.text))
        return words

    def _learn(self, language: str, role: str, entries: Sequence[str], compounds: bool) -> None:
        for entry in map(folded, entries):
            forms = tuple(
                found[0] + "*" * entry.startswith("*", found.end())
                for found in _TOKEN.finditer(entry)
                if found[0][0].isalnum()
            )
            roles = self._entries.setdefault(forms, {}).setdefault(language, [])
            roles += [role] * (role not in roles)
            if entry.endswith("."):
                self._abbreviations.add(forms[-1])
            elif compounds and len(forms) == 1 and role not in _GRAMMAR:
                self._pieces.add(forms[0])

    def _tokens(self, text: str) -> list[Word]:
        text = re.sub(r"\bc\. ?i\. ?p\b|\bc i p\b", "cip", folded(text[:MOST_CHARACTERS]))
        text = re.sub(r"\bn\.e\.p\b", "nep", re.sub(r"\b[wc]/(?!o\b)", " with ", text))
        tokens: list[Word] = []
        for found in _TOKEN.finditer(text):
            role, written = str(found.lastgroup), found[0]
            if role == "word":
                tokens += [Word("unknown", self._meant(piece)) for piece in self._split(written)]
            elif role == "dot":
                last = tokens[-1].text if tokens else ""
                tokens += [Word("comma")] * (len(last) > 2 and last not in self._abbreviations)
            elif role == "code":
                tokens.append(Word(role, _CODES[written]))
            elif role in ("number", "ordinal"):
                figures = written.replace(",", ".") if role == "number" else written[0]
                tokens.append(Word(role, written, float(figures)))
            else:
                tokens.append(Word(role))
        return tokens

    def _forms_of(self, word: str) -> list[str]:
        """The entries' words that this one may be, the closest first."""
        stems = (f"{word[: len(word) - n]}*" for n in range(min(_LONGEST_ENDING + 1, len(word))))
        return [form for form in (word, *stems) if form in self._forms]

    def _meant(self, word: str) -> str:
        """A long word with two letters swapped, one too many or one left out. A wrong letter is
        not mended: "clearing" is no "cleaning"."""
        if not _SHORTEST_MISTYPED <= len(word) <= 20 or self._forms_of(word):
            return word
        for at in range(1, len(word)):
            head, tail = word[:at], word[at:]
            spellings = [head + tail[1:2] + tail[0] + tail[2:]]
            spellings += [head + tail[1:]] * (head[-1] == tail[0] or len(word) > 8)
            spellings += [head + letter + tail for letter in ascii_lowercase]
            for each in spellings:
                if not self._key_words.isdisjoint((each, f"{each[:-1]}*", f"{each[:-2]}*")):
                    return each
        return word

    def _split(self, word: str) -> list[str]:
        """A compound in its pieces: "Membranreinigung", but also "Hallenreinigung"."""
        if word in self._forms or len(word) > 40:
            return [word]
        if pieces := self._known_pieces(word):
            return pieces
        if self._forms_of(word):
            return [word]
        for cut in range(3, len(word) - _SHORTEST_PIECE + 1):
            if tail := self._known_pieces(word[cut:]):
                return [word[:cut], *tail]
        heads = (cut for cut in range(len(word) - 3, 5, -1) if word[:cut] in self._pieces)
        return next(([word[:cut], word[cut:]] for cut in heads), [word])

    def _known_pieces(self, word: str) -> list[str]:
        if word in self._pieces and len(word) >= _SHORTEST_PIECE:
            return [word]
        for cut in range(len(word) - _SHORTEST_PIECE, 2, -1):
            head, rest = word[:cut], word[cut:]
            if (head in self._pieces and cut >= _SHORTEST_PIECE) or head == "cip":
                for link in ("", "s", "n", "en"):
                    if rest.startswith(link) and (tail := self._known_pieces(rest[len(link) :])):
                        return [head, *tail]
        return []

    def _looked_up(self, tokens: list[Word]) -> Iterator[tuple[Word, Senses]]:
        """The longest phrase at each place, in the closest entry of each language that has it."""
        at = 0
        while at < len(tokens):
            openings: list[tuple[str, ...]] = [()]
            entries: list[tuple[str, ...]] = []
            for token in tokens[at : at + _LONGEST_PHRASE]:
                longer = ((*each, form) for each in openings for form in self._forms_of(token.text))
                openings = [each for each in longer if each in self._openings]
                entries = [each for each in openings if each in self._entries] or entries
            word = tokens[at]
            if word.role == "unknown" and (len(word.text) <= 2 or not word.text.isalpha()):
                word = word._replace(role="filler")
            senses = (self._entries[entry] for entry in reversed(entries))
            yield word, {language: roles for each in senses for language, roles in each.items()}
            at += len(entries[0]) if entries else 1


@lru_cache(maxsize=4)
def vocabulary_with(own: tuple[tuple[str, tuple[str, ...]], ...] = ()) -> Vocabulary:
    return Vocabulary(dict(own))


def _built_in(language: str) -> dict[str, str]:
    return tomllib.loads(files(__package__).joinpath(f"words/{language}.toml").read_text("utf-8"))
