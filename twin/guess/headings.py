"""What a heading says by itself."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, takewhile

from twin.guess import vocabulary as v
from twin.plant.units import UNITS, find_unit

STREAMS = ("feed", "permeate", "concentrate", "interstage")
_MEASURED = ("pressure", "flow", "conductivity", "temperature")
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
MOST_CHARACTERS = 300
# VGB's KKS: a system's three letters, then C and the variable, as in 10GCF20CP001
_KKS = re.compile(r"(?<=\d[A-Z]{3})(\d\d)?[ _-]?C(PD|[PFTQL])(?=\d{3})")
Lexicon = dict[str, str]  # from a site's own words to meanings of the vocabulary


@dataclass(frozen=True)
class Heading:
    """`quantity` is None for a column of no use. A `vague` stream is a hint, and not a name.

    `ids` are numbers and letters that nothing explains, and `unknown` such words. `inferred`
    are words that only the site's lexicon explains, with their meanings.
    """

    quantity: str | None = None
    stream: str | None = None
    stage: int = 0
    train: str | None = None
    train_word: str = ""
    unit: str | None = None
    vague: bool = False
    meanings: frozenset[str] = frozenset()
    ids: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()
    fault: str = ""
    instrument: bool = False
    words: frozenset[str] = frozenset()
    inferred: tuple[tuple[str, str], ...] = ()


@dataclass
class _HeadingWord:
    text: str
    meaning: str  # of the vocabulary; or number, ordinal, letter, unknown, or used


def folded(text: str) -> str:
    """Lower case, without accents, and with units' symbols in plain letters."""
    text = text.replace("\u00baC", "°C").replace("\u00baF", "°F").replace("^", "")
    text = unicodedata.normalize("NFKD", text).casefold()
    text = text.replace("\u03bc", "u").replace("\u03b4", " delta ").replace("\u2206", " delta ")
    return "".join(c for c in text if not unicodedata.combining(c))


def quantity_of(unit: str | None) -> str | None:
    return next((quantity for quantity, units in UNITS.items() if unit in units), None)


def read_heading(
    tag: str,
    stated_unit: str | None = None,
    stream_first: bool = False,
    lexicon: Lexicon | None = None,
) -> Heading:
    """`stream_first` reads a symbol such as PF as permeate flow, and not as feed pressure."""
    text, unit = _without_unit(tag[:MOST_CHARACTERS], stated_unit)
    words = _words(text)
    taken = [word for word in words if word.text in (lexicon or ())]
    for word in taken:
        word.meaning = (lexicon or {})[word.text]
    inferred = tuple((word.text, word.meaning) for word in taken)
    train, train_word = _train(words)
    stage = _numbered(words, "stage")
    if (second_pass := _numbered(words, "pass")) > 1:
        train = f"{train or ''} pass {second_pass}".strip()
    said = {word.meaning for word in words}
    quantity = next((q for q in ("npd", "drop", "recovery", *_MEASURED) if q in said), None)
    if quantity == "conductivity" and not unit and words[-1].text in v.SHORT_UNITS:
        unit = v.SHORT_UNITS[words.pop().text]
    if quantity == "temperature" and not unit and words[-1].text in ("c", "f"):
        unit = find_unit("temperature", words.pop().text)
    streams = [stream for stream in STREAMS if stream in said]
    stream = "interstage" if "interstage" in streams else streams[0] if len(streams) == 1 else None
    by_unit = {"share": "recovery"}.get(quantity_of(unit) or "", quantity_of(unit))
    named = bool(streams or said & {"inlet", "outlet", "raw"})
    symbol = _symbol(words, quantity, by_unit, named, stream_first)
    quantity, stream = quantity or symbol[0], stream or symbol[1]
    if by_unit in _MEASURED and (not quantity or (quantity in _MEASURED and _is_instrument(words))):
        quantity = by_unit
    quantity = quantity or next((q for q in ("state", "analyser") if q in said and not unit), None)
    if not (quantity or unit) and stream and any(word.text == "rate" for word in words):
        quantity = "flow"
    if "normalised" in said:
        quantity = "npd" if quantity in ("drop", "npd") else None
    fault = ""
    if (
        quantity
        and unit
        and by_unit != {"drop": "pressure", "npd": "pressure"}.get(quantity, quantity)
    ):
        quantity, fault = None, f"its unit is not one of {quantity} that can be converted"
    vague = False
    if not stream and quantity in _MEASURED:
        stream, stage, vague = _implied_stream(said, quantity, stage)
    if not stream and quantity == "pressure" and any(word.text == "pr" for word in words):
        stream, vague = "concentrate", True  # short for pressure, or the reject's P
    machine = said & {"pump", "booster"} and not (quantity == "pressure" and vague)
    if "foreign" in said or machine or len(said & {*_MEASURED} - {"pressure"}) > 1:
        quantity, fault = None, ""
    if quantity == "drop" and said & {"flow", "conductivity", "temperature"}:
        quantity = None
    if stream == "interstage":
        stream, stage = "concentrate", stage or _interstage_number(words)
    return Heading(
        *(quantity, stream, stage, train, train_word, unit, vague, frozenset(said)),
        ids=tuple(w.text for w in words if w.meaning in ("number", "ordinal", "letter")),
        unknown=tuple(w.text for w in words if w.meaning in ("unknown", "stage", "pass")),
        fault=fault,
        inferred=inferred,
        words=frozenset(word.text for word in words),
        instrument=_is_instrument(words),
    )


def _without_unit(tag: str, stated: str | None) -> tuple[str, str | None]:
    """The heading, folded and with its words apart, less its unit; and the unit."""
    unit = next((name for q in UNITS if (name := find_unit(q, stated or ""))), None)
    if stated:
        unit = unit or _unit_in(folded(stated), whole=True)[1]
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


def _words(text: str) -> list[_HeadingWord]:
    def ordinal(found: re.Match[str]) -> str:
        counts = v.MEANINGS.get(_parts(found[2])[0]) in ("stage", "pass")
        return f" #{found[1]} " if counts else found[0]

    text = re.sub(r"(?<![a-z\d])[dl]['\u2019]|(?<![a-z\d])[dl][ _](?=alim|entree|eau)", " ", text)
    atoms = re.findall(r"#\d|\d+|[^\W\d_]+", _ORDINAL.sub(ordinal, text.replace("#", " ")))
    words: list[_HeadingWord] = []
    while atoms:
        size = next((n for n in (3, 2) if "_".join(atoms[:n]) in v.MEANINGS), 1)
        atom, atoms = "_".join(atoms[:size]), atoms[size:]
        small_number_follows = atoms[:1] in (["1"], ["2"], ["3"], ["01"], ["02"], ["03"])
        for part in _parts(atom):
            if part[0] == "#" or part in v.ORDINALS:
                words.append(_HeadingWord(str(v.ORDINALS.get(part, part[1:])), "ordinal"))
            elif part in v.STAGE_LETTERS and small_number_follows:
                words.append(_HeadingWord(part, "stage"))
            else:
                plain = "number" if part.isdecimal() else "letter" if len(part) == 1 else "unknown"
                words.append(
                    _HeadingWord(part, plain if len(part) == 1 else v.MEANINGS.get(part, plain))
                )
    if not any(word.meaning in ("drop", "pressure") for word in words):
        # Without a pressure, CF is the feed's conductivity and no cartridge filter.
        words = [_HeadingWord("cf", "unknown") if word.text == "cf" else word for word in words]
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
        of_quantity = meaning in _MEASURED and (len(rest) > 2 or rest == "ec")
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
    stems = {atom.removesuffix(ending) for ending in ("s", "es", "en", "n", "e")}
    words = [
        word
        for word in v.MEANINGS
        if len(atom) > 3
        and "_" not in word
        and (word.startswith(atom) or (word in stems and len(word) > 4))
    ]
    return (words[0],) if len({v.MEANINGS[word] for word in words}) == 1 else ()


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


def _train(words: list[_HeadingWord]) -> tuple[str | None, str]:
    """The ids that follow words for a train, and the last such word."""
    ids, called = [], ""
    for place, word in enumerate(words):
        is_lettered = (
            word.text in ("bank", "array")
            and words[place + 1 :][:1]
            and words[place + 1].text in tuple("abcdegh")
        )
        if word.meaning not in ("ro", "train") and not is_lettered:
            continue
        after = [w for w in words[place + 1 : place + 4] if w.text not in ("no", "nr", "num", "n")]
        own = ""
        for each, expected in zip(after, (("number", "letter"), ("letter",)), strict=False):
            # RO_P_FEED has a symbol where RO_A_FEED_P has an id; RO1_C_PERM has one after its id.
            is_id = each.meaning == "number" or each.text in ("ab" if own else "abcdeghj")
            if each.meaning not in expected or not is_id or own.isalpha():
                break
            own, each.meaning = own + each.text.upper(), "used"
        if own:
            ids.append(own)
            called = "RO" if word.meaning == "ro" else word.text.capitalize()
    return "-".join(ids) or None, called


def _numbered(words: list[_HeadingWord], meaning: str) -> int:
    """The number of a stage or a pass: an ordinal before its word, or a number after or before."""
    for place, word in enumerate(words):
        if word.meaning != meaning:
            continue
        before, after = words[max(place - 1, 0) : place], words[place + 1 : place + 2]
        for each in [w for w in before if w.meaning == "ordinal"] + after + before:
            counted = each.meaning in ("number", "ordinal") and len(each.text) < 3
            number = int(each.text) if counted else v.ROMAN.get(each.text, 0)
            if 1 <= number <= 4 and each.meaning != "used":
                word.meaning = each.meaning = "used"
                return number
    return 0


def _interstage_number(words: list[_HeadingWord]) -> int:
    """In "interstage 2" or "interstage 2-3", the stage that it follows."""
    place = next((n for n, word in enumerate(words) if word.meaning == "interstage"), len(words))
    after = (word for word in words[place + 1 :] if word.meaning not in ("stage", "filler"))
    numbers = [*takewhile(lambda word: word.text in ("1", "2", "3", "12", "23", "y", "e"), after)]
    for word in words:
        word.meaning = "used" if word.meaning == "stage" else word.meaning
    for word in numbers:
        word.meaning = "used"
    return int(numbers[0].text[0]) if numbers and numbers[0].text.isdecimal() else 1


def _is_instrument(words: list[_HeadingWord]) -> bool:
    """Whether the heading holds a tag such as PIT-101 or FT_A_12."""
    has_loop = any(
        word.text.isdecimal() and len(word.text) > 1 and word.meaning == "number" for word in words
    )
    return has_loop and any(word.text in v.INSTRUMENTS for word in words)


def _symbol(
    words: list[_HeadingWord],
    quantity: str | None,
    by_unit: str | None,
    named: bool,
    stream_first: bool,
) -> tuple[str | None, str | None]:
    """The quantity and stream that letters stand for, as in Qp, P_f, FEED_P or PCOND."""
    letters = [word for word in words if word.meaning == "letter"]
    if _is_instrument(words):
        return None, None  # the letters after a loop's number, as in FIT_101_P, may mean anything
    if quantity:
        for word in letters[::-1] if quantity in _MEASURED and not named else ():
            if word.text in v.STREAM_LETTERS and word.text != "b":
                word.meaning = "used"
                return None, v.STREAM_LETTERS[word.text]
        return None, None
    if not named:
        pairs = [[w] for w in words if w.meaning == "unknown" and len(w.text) <= 3]
        pairs += [[a, b] for a, b in pairwise(letters)]
        for pair in pairs[::-1]:
            text = "".join(word.text for word in pair)
            orders = [(text[:1], text[1:2]), (text[1:2], text[:1])]
            for of, on in orders[::-1] if stream_first else orders:
                found = v.QUANTITY_LETTERS.get(of), v.STREAM_LETTERS.get(on)
                if all(found) and by_unit in (None, found[0]) and text[2:] in "fr12ab":
                    for word in pair:
                        word.meaning = "used"
                    return found
    for word in letters[::-1]:
        if (meant := v.QUANTITY_LETTERS.get(word.text)) and by_unit in (None, meant):
            word.meaning = "used"
            return meant, None
    return None, None


def _implied_stream(said: set[str], quantity: str, stage: int) -> tuple[str | None, int, bool]:
    """Stream, stage, and whether it is only a hint, from words such as inlet and discharge."""
    inlet, outlet = "inlet" in said, "outlet" in said
    if "booster" in said and inlet != outlet:
        return ("feed", stage or 2, True) if outlet else ("concentrate", max(stage - 1, 1), True)
    if "pump" in said:
        return ("feed", stage, True) if outlet else (None, stage, False)
    if inlet and not outlet:
        return "feed", stage, False
    if "raw" in said or "high" in said:
        return "feed", stage, quantity in ("pressure", "flow")
    return ("concentrate" if outlet and quantity == "pressure" else None), stage, False
