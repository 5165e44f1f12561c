"""A heading taken apart into its unit and its words, each with its meaning."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache

from twin.guess import vocabulary as v
from twin.plant.units import UNITS, find_unit

STREAMS = ("feed", "permeate", "concentrate", "interstage")
MEASURED = ("pressure", "flow", "conductivity", "tds", "temperature")
_ORDINAL = re.compile(
    rf"(?<![a-z\d])([1-3])(?:\.?(?:{v.ORDINAL_ENDINGS})(?![a-z])|\.(?= ))(?=[\W_]*([a-z]+))"
)
_UNIT_NAMES = {
    spelling: unit for unit, spellings in v.UNIT_SPELLINGS.items() for spelling in spellings.split()
}
_UNIT_PATTERNS = [
    (
        re.compile(
            rf"{'(?<![a-z])' * s[0].isalpha()}{s.replace('_', '[ /_.-]*(?:per.?)?')}(?![a-z\d])"
        ),
        u,
    )
    for s, u in sorted(_UNIT_NAMES.items(), key=lambda each: (each[1] == "other", -len(each[0])))
]
# VGB's KKS: a system's three letters, then C and the variable, as in 10GCF20CP001
_KKS = re.compile(r"(?<=\d[A-Z]{3})(\d\d)?[ _-]?C(PD|[PFTQL])(?=\d{3})")


@dataclass
class HeadingWord:
    text: str
    meaning: str  # of the vocabulary; or number, ordinal, letter, unknown, or used


def folded(text: str) -> str:
    """Lower case, without accents, and with units' symbols in plain letters."""
    text = text.replace("\u00baC", "°C").replace("\u00baF", "°F").replace("^", "")
    text = unicodedata.normalize("NFKD", text).casefold()
    text = text.replace("\u03bc", "u").replace("\u03b4", " delta ").replace("\u2206", " delta ")
    return "".join(c for c in text if not unicodedata.combining(c))


@lru_cache(4096)
def without_unit(tag: str, stated: str | None) -> tuple[str, str | None]:
    """The heading, folded and with its words apart, less its unit; and the unit."""
    unit = next((name for q in UNITS if (name := find_unit(q, stated or ""))), None)
    if stated:
        unit = unit or _unit_in(folded(stated), whole=True)[1]
        unit = unit or (v.SHORT_UNITS.get(folded(stated)) if stated not in ("ms", "US") else None)
        if unit or stated.casefold() not in tag.casefold():
            tag = re.sub(rf"[(\[]\s*{re.escape(stated)}\s*[)\]]", " ", tag)
            unit = unit or ("other" if re.search(r"[^\W\d_]{2}", stated) else None)
    tag = _KKS.sub(r"\1 \2T", tag)
    tag = re.sub(
        r"pH(?![a-z])|(?<![A-Za-z])dP(?![a-z]{4})", lambda found: f" {found[0].lower()} ", tag
    )
    tag = re.sub(r"(?<=[a-z])(?=[A-Z])(?<![^A-Za-z][kmu])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", tag)
    text, found = _unit_in(folded(tag))
    return text, unit or found


def _unit_in(text: str, whole: bool = False) -> tuple[str, str | None]:
    for pattern, unit in _UNIT_PATTERNS:
        if found := (pattern.fullmatch if whole else pattern.search)(text):
            return f"{text[: found.start()]} {text[found.end() :]}", unit
    return text, None


def words_in(text: str) -> list[HeadingWord]:
    def ordinal(found: re.Match[str]) -> str:
        counts = v.MEANINGS.get(_parts(found[2])[0]) in ("stage", "pass")
        return f" #{found[1]} " if counts else found[0]

    text = re.sub(r"(?<![a-z\d])[dl]['\u2019]|(?<![a-z\d])[dl][ _](?=alim|entree|eau)", " ", text)
    atoms = re.findall(r"#\d|\d+|[^\W\d_]+", _ORDINAL.sub(ordinal, text.replace("#", " ")))
    words: list[HeadingWord] = []
    while atoms:
        size = next((n for n in (3, 2) if "_".join(atoms[:n]) in v.MEANINGS), 1)
        atom, atoms = "_".join(atoms[:size]), atoms[size:]
        small_number_follows = atoms[:1] in (["1"], ["2"], ["3"], ["01"], ["02"], ["03"])
        for part in _parts(atom):
            if part[0] == "#" or part in v.ORDINALS:
                words.append(HeadingWord(str(v.ORDINALS.get(part, part[1:])), "ordinal"))
            elif part in v.STAGE_LETTERS and small_number_follows:
                words.append(HeadingWord(part, "stage"))
            else:
                plain = "number" if part.isdecimal() else "letter" if len(part) == 1 else "unknown"
                words.append(
                    HeadingWord(part, plain if len(part) == 1 else v.MEANINGS.get(part, plain))
                )
    if not any(word.meaning in ("drop", "pressure") for word in words):
        # Without a pressure, CF is the feed's conductivity and no cartridge filter.
        words = [HeadingWord("cf", "unknown") if word.text == "cf" else word for word in words]
    return words


@cache
def _parts(atom: str) -> tuple[str, ...]:
    """Known words that were run together or cut short, or else the atom itself."""
    if atom in v.MEANINGS or atom in v.ORDINALS or not atom.isalpha() or len(atom) < 3:
        return (atom,)
    if whole := _known_words(atom) or _cut_short(atom):
        return whole
    # A symbol's letter may stand before or after a word: Qperm, FEEDP, PCOND, ROA.
    for letter, rest, first in ((atom[0], atom[1:], True), (atom[-1], atom[:-1], False)):
        words = _known_words(rest) or ("",)
        meaning = v.MEANINGS.get(words[0 if first else -1])
        of_stream = meaning in STREAMS or rest in ("in", "out")
        of_quantity = meaning in MEASURED and (len(rest) > 2 or rest == "ec")
        if (
            (letter in v.QUANTITY_LETTERS and of_stream)
            or (letter in v.STREAM_LETTERS and of_quantity)
            or (meaning in ("ro", "train") and not first and letter in "abcdefgh")
        ):
            return (letter, *words) if first else (*words, letter)
    # Part of a compound may be known, as in "Kesseldruck".
    for cut in range(3, len(atom) - 3):
        if (tail := _known_words(atom[cut:])) and len(tail[0]) > 3:
            return (atom[:cut], *tail)
    for cut in range(len(atom) - 3, 4, -1):
        if head := _known_words(atom[:cut]):
            return (*head, atom[cut:])
    return (atom,)


def _cut_short(atom: str) -> tuple[str, ...]:
    """The word that an atom begins or inflects, if all such words mean the same."""
    stems = {atom.removesuffix(ending) for ending in ("s", "es", "en", "n", "e", "o")}
    words = [
        word
        for word in v.MEANINGS
        if len(atom) > 3
        and "_" not in word
        and (word.startswith(atom) or (word in stems and len(word) > 4))
    ]
    meanings = {v.MEANINGS[word] for word in words}
    # "Back" begins "backwash", but a likeness must not rule a column out.
    is_sure = len(meanings) == 1 and ("foreign" not in meanings or not stems.isdisjoint(words))
    return (words[0],) if is_sure else ()


@cache
def _known_words(text: str) -> tuple[str, ...]:
    if text in v.MEANINGS:
        return (text,)
    for cut in range(min(len(text) - 2, 24), 1, -1):
        head, rest = text[:cut], text[cut:]
        if head in v.MEANINGS and (cut > 2 or head in ("ro", "dp", "hp", "fd", "sw", "ec", "cf")):
            # German and Dutch may put an s or n between the words.
            for tail in (rest, rest[1:]) if rest[0] in "sn" and cut > 4 else (rest,):
                short = len(tail) < 3 and tail not in (
                    "dp",
                    "ec",
                    "in",
                    "sp",
                    "pv",
                    "ph",
                    "lf",
                    "cf",
                )
                if not short and (words := _known_words(tail)):
                    return (head, *words)
    return ()
