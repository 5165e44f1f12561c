"""What a site's own words mean: by their spelling, or by where the readings put their meters."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from twin.guess.headings import Heading, Lexicon
from twin.guess.units import UNIT_DOUBT
from twin.guess.vocabulary import MEANINGS, STREAM_LETTERS
from twin.guess.words import MEASURED
from twin.guess.worksheet import Worksheet

_STREAMS = ("permeate", "concentrate", "feed")
_PLACES = (*_STREAMS, "foreign", "equipment", "raw", "inlet", "outlet", "pump", "booster", "high")
_SPELT = (
    *_STREAMS,
    "pressure",
    "flow",
    "conductivity",
    "temperature",
    "drop",
    "stage",
    "pump",
    "equipment",
)


def in_every_heading(headings: Sequence[Heading]) -> Lexicon:
    """What nearly all headings say is the site's name, though it be "Sand Creek" or "Desal"."""
    counts = Counter(word for heading in headings for word in heading.words)
    quantities = {MEANINGS.get(word) for word in counts} & {"drop", *MEASURED}
    meanings = {*_PLACES, *(quantities if len(quantities) > 2 else ())}
    return {
        word: "filler"
        for word, count in counts.items()
        if count >= max(0.85 * len(headings), 4)
        and (MEANINGS.get(word) in meanings or word in STREAM_LETTERS)
    }


def by_spelling(headings: Sequence[Heading]) -> Lexicon:
    """Words such as "rjct" and "vaz", where all that they could be short for mean the same."""
    found = {}
    for short in {word for heading in headings for word in heading.unknown if len(word) > 2}:
        meanings = {meaning for word, meaning in MEANINGS.items() if _is_short_for(short, word)}
        if len(meanings) == 1 and (meaning := meanings.pop()) in _SPELT:
            found[short] = meaning
    return found


def _is_short_for(short: str, word: str) -> bool:
    if "_" in word or word[0] != short[0] or short in MEANINGS:
        return False
    letters = iter(word)
    has_no_vowels = not set(short[1:]) & set("aeiou")
    return word.startswith(short) or (has_no_vowels and all(each in letters for each in short))


def by_place(sheets: Sequence[Worksheet]) -> Lexicon:
    """A word that goes with several quantities, and never with a stream, may be a stream's name:
    that of the meters which the readings have placed beyond doubt."""
    streams: dict[str, set[str]] = defaultdict(set)
    quantities: dict[str, set[str]] = defaultdict(set)
    for sheet in sheets:
        for meter in sheet.meters:
            for word in meter.heading.unknown:
                quantities[word].add(meter.quantity)
                if meter.heading.stream or meter.quantity == "drop":
                    streams[word].add("none")
        for (_, signal), meter in sheet.placed.items():
            for word in meter.strange if {*meter.doubts} <= {UNIT_DOUBT} else ():
                streams[word].add(signal.partition("_")[0])
    return {
        word: stream
        for word, found in streams.items()
        if len(found) == 1 < len(quantities[word]) and (stream := found.pop()) in _STREAMS
    }
