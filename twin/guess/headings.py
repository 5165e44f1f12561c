"""What a heading says by itself. It only proposes: the readings decide."""

from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from twin.guess import vocabulary as v
from twin.guess.words import MEASURED, STREAMS, HeadingWord, without_unit, words_in
from twin.plant.units import UNITS, Unit, find_unit

MOST_CHARACTERS = 300
Lexicon = dict[str, str]  # from a site's own words to meanings of the vocabulary
_UNIT_KINDS = {"drop": "pressure", "npd": "pressure", "recovery": "share"}


@dataclass(frozen=True)
class Heading:
    """`quantity` is None for a column of no use, and `fault` then says why.

    A `vague` one only hints. `equipment` names a filter, pump or the like that the meter stands
    at. `ids` are numbers and letters that nothing explains, and `unknown` such words.
    """

    quantity: str | None = None
    stream: str | None = None
    stage: int = 0
    train: str | None = None
    train_word: str = ""
    unit: str | None = None
    vague: bool = False
    equipment: str = ""
    meanings: frozenset[str] = frozenset()
    ids: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()
    fault: str = ""
    instrument: bool = False
    words: frozenset[str] = frozenset()


def units_of(quantity: str) -> dict[str, Unit]:
    return UNITS.get(_UNIT_KINDS.get(quantity, quantity), {})


def read_heading(
    tag: str,
    stated_unit: str | None = None,
    stream_first: bool = False,
    lexicon: Lexicon | None = None,
) -> Heading:
    """`stream_first` reads a symbol such as PF as permeate flow, and not as feed pressure."""
    text, unit = without_unit(tag[:MOST_CHARACTERS], stated_unit)
    words, lexicon = words_in(text), lexicon or {}
    for word in words:
        word.meaning = lexicon.get(word.text, word.meaning)
    unit = unit or _last_word_as_unit(words)
    train, train_word = _train(words)
    stage = _joining(words) or _numbered(words, "stage")
    if (second_pass := _numbered(words, "pass")) > 1:
        train = f"{train or ''} pass {second_pass}".strip()
    said = frozenset(word.meaning for word in words)
    quantity, stream = _quantity_and_stream(words, said, unit, stream_first)
    if stream == "interstage":
        stream, stage = "concentrate", stage or _interstage_number(words)
    is_a_letter = quantity == "conductivity" and not (unit or stream or quantity in said)
    heading = Heading(
        *(quantity, stream, stage, train, train_word, unit),
        vague=is_a_letter or any(lexicon.get(word.text) in STREAMS for word in words),
        equipment=_first(words, "equipment", "pump", "booster"),
        meanings=said,
        ids=tuple(w.text for w in words if w.meaning in ("number", "ordinal", "letter")),
        unknown=tuple(w.text for w in words if w.meaning in ("unknown", "stage", "pass")),
        instrument=_is_instrument(words),
        words=frozenset(word.text for word in words),
    )
    if fault := _fault(heading, _first(words, "foreign")):
        return replace(heading, quantity=None, fault=fault)
    return _with_implied_stream(heading)


def _first(words: list[HeadingWord], *meanings: str) -> str:
    return next((word.text.replace("_", " ") for word in words if word.meaning in meanings), "")


def _last_word_as_unit(words: list[HeadingWord]) -> str | None:
    """As in "Temp C" and "Feed uS"."""
    said, last = {word.meaning for word in words}, words[-1].text if len(words) > 1 else ""
    if "temperature" in said and last in ("c", "f"):
        return find_unit("temperature", words.pop().text)
    if last in v.SHORT_UNITS and said & {"conductivity", "raw", "inlet", "outlet", *STREAMS}:
        return v.SHORT_UNITS[words.pop().text]
    return None


def _quantity_and_stream(
    words: list[HeadingWord], said: frozenset[str], unit: str | None, stream_first: bool
) -> tuple[str | None, str | None]:
    by_unit = next((q for q in (*MEASURED, "recovery") if unit in units_of(q)), None)
    named = [q for q in ("npd", "drop", "recovery", "ph", *MEASURED) if q in said]
    quantity = next((q for q in named if unit in units_of(q)), named[0] if named else None)
    streams = [stream for stream in STREAMS if stream in said]
    stream = "interstage" if "interstage" in streams else streams[0] if len(streams) == 1 else None
    is_placed = bool(streams or said & {"inlet", "outlet", "raw"})
    symbol = _symbol(words, quantity, by_unit, is_placed, stream_first)
    quantity, stream = quantity or symbol[0], stream or symbol[1]
    if _unit_decides(quantity, by_unit, words):
        quantity = by_unit
    if not (quantity or unit):
        quantity = next((q for q in ("state", "analyser") if q in said), None)
    if not (quantity or unit) and stream and any(word.text == "rate" for word in words):
        quantity = "flow"
    if "normalised" in said:
        quantity = "npd" if quantity in ("drop", "npd") else None
    return quantity, "recycle" if "recycle" in said else stream


def _unit_decides(quantity: str | None, by_unit: str | None, words: list[HeadingWord]) -> bool:
    if by_unit not in MEASURED:
        return False
    if quantity is None:  # anything may be dissolved, so mg/L beside another word is no TDS
        return by_unit != "tds" or not _first(words, "unknown", "analyser")
    return {quantity, by_unit} == {"conductivity", "tds"} or (
        quantity in MEASURED and by_unit != "tds" and _is_instrument(words)
    )


def _fault(heading: Heading, foreign: str) -> str:
    """Why a column is none of a train's signals, whatever it reads."""
    quantity, said, unit = heading.quantity, heading.meanings, heading.unit
    if foreign:
        return f'by the word "{foreign}", it is no reading of the membranes'
    if not quantity:
        return "its heading names no quantity that the twin uses"
    if unit and unit not in units_of(quantity):
        return f"its unit is not one of {quantity} that can be converted"
    is_of_water = quantity in MEASURED and (
        quantity != "temperature" or "equipment" in said or said & {"inlet", "outlet"}
    )
    if heading.equipment and not is_of_water:
        return f'it is of the "{heading.equipment}", and not of the membranes'
    if quantity == "drop" and "permeate" in said:
        return "it is a drop on the permeate's side, or across the membrane"
    others = said & {"flow", "conductivity", "temperature"} - {quantity}
    if others and (quantity == "drop" or (not unit and quantity != "pressure")):
        return "its heading names two quantities"
    return ""


def _with_implied_stream(heading: Heading) -> Heading:
    """From words such as inlet and discharge. A filter's inlet is not the membranes'."""
    said, stage, is_pressure = heading.meanings, heading.stage, heading.quantity == "pressure"
    inlet, outlet = ("inlet" in said, "outlet" in said)
    if "equipment" in said or heading.quantity not in (*MEASURED, "ph"):
        return heading
    hinted = replace(heading, stream="feed", vague=True, equipment="")
    if heading.equipment:
        if not is_pressure or heading.stream not in (None, "feed") or inlet == outlet:
            return heading
        if "booster" not in said:
            return hinted if outlet else heading
        if outlet:
            return replace(hinted, stage=stage or 2)
        return replace(hinted, stream="concentrate", stage=max(stage - 1, 1))
    if heading.stream:
        return heading
    if inlet and not outlet:
        return replace(heading, stream="feed")
    if said & {"raw", "high"}:
        return replace(hinted, vague=heading.quantity in ("pressure", "flow", "ph"))
    if is_pressure and (outlet or "pr" in heading.words):  # short for pressure, or the reject's P
        return replace(heading, stream="concentrate", vague=not outlet)
    return heading


def _joining(words: list[HeadingWord]) -> int:
    """In "Stage 1-2" or "1st to 2nd stage", the stage that the gauge follows."""
    left = [word for word in words if word.meaning not in ("used", "filler")]
    said = {word.meaning for word in left}
    if "stage" not in said or said & {"drop", "permeate"}:
        return 0
    counts = [(n, w) for n, w in enumerate(left) if w.meaning in ("number", "ordinal")]
    for (start, one), (end, other) in pairwise(counts):
        between = left[start + 1 : end]
        stages = [w for w in (*left[:start][-1:], *left[end + 1 :][:1]) if w.meaning == "stage"]
        is_pair = (one.text, other.text) in pairwise("1234") and one.meaning == other.meaning
        if is_pair and stages and all(w.meaning == "stage" or len(w.text) == 1 for w in between):
            for word in (other, *between, *stages):
                word.meaning = "used"
            one.meaning = "interstage"
            return int(one.text)
    return 0


def _train(words: list[HeadingWord]) -> tuple[str | None, str]:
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


def _numbered(words: list[HeadingWord], meaning: str) -> int:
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


def _interstage_number(words: list[HeadingWord]) -> int:
    """In "interstage 2" or "interstage 2-3", the stage that it follows."""
    place = next((n for n, word in enumerate(words) if word.meaning == "interstage"), len(words))
    after = (word for word in words[place + 1 :] if word.meaning not in ("stage", "filler"))
    numbers = [*takewhile(lambda word: word.text in ("1", "2", "3", "12", "23", "y", "e"), after)]
    for word in words:
        word.meaning = "used" if word.meaning == "stage" else word.meaning
    for word in numbers:
        word.meaning = "used"
    return int(numbers[0].text[0]) if numbers and numbers[0].text.isdecimal() else 1


def _is_instrument(words: list[HeadingWord]) -> bool:
    """Whether the heading holds a tag such as PIT-101 or FT_A_12."""
    has_loop = any(
        word.text.isdecimal() and len(word.text) > 1 and word.meaning == "number" for word in words
    )
    return has_loop and any(word.text in v.INSTRUMENTS for word in words)


def _symbol(
    words: list[HeadingWord],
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
        for word in letters[::-1] if quantity in MEASURED and not named else ():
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
