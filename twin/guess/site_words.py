"""What a site's own words mean: by their spelling, or by which meaning the physics likes best."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from twin.guess.headings import Heading, Lexicon
from twin.guess.vocabulary import MEANINGS

MOST_TRIED = 8
_STREAMS = ("permeate", "concentrate", "feed")
_PLACES = (*_STREAMS, "foreign", "raw", "inlet", "outlet", "pump", "booster", "high")
_SPELT = (
    *_STREAMS,
    "pressure",
    "flow",
    "conductivity",
    "temperature",
    "drop",
    "stage",
    "pump",
    "foreign",
)


def in_every_heading(headings: Sequence[Heading]) -> Lexicon:
    """What nearly all headings say is the site's name, though it be "Sand Creek" or "Desal"."""
    counts = Counter(word for heading in headings for word in heading.words)
    return {
        word: "filler"
        for word, count in counts.items()
        if count >= max(0.85 * len(headings), 4) and MEANINGS.get(word) in _PLACES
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


def by_trial(
    headings: Sequence[Heading], known: Lexicon, score: Callable[[Lexicon], float]
) -> Lexicon:
    """A word that stands beside a small number may mean a stage. One that goes with several
    quantities, and never with a stream, may be a stream's name."""
    uses = defaultdict(list)
    for heading in headings:
        for word in (
            {*heading.unknown, *filter(str.isalpha, heading.ids)} if heading.quantity else ()
        ):
            uses[word].append(heading)
    useful = sum(1 for heading in headings if heading.quantity)
    trials: list[tuple[str, Sequence[str]]] = []
    for word, own in sorted(uses.items(), key=lambda each: (-len(each[1]), each[0])):
        is_numbered = all({"1", "2", "3"} & {*each.ids} and not each.stage for each in own)
        if is_numbered and len(own) < 0.75 * useful:
            trials.insert(0, (word, ["stage"]))
        is_loose = len(word) > 1 and not any(each.stream for each in own)
        if is_loose and len({each.quantity for each in own}) > 1:
            trials.append((word, _STREAMS))
    lexicon, best = dict(known), score(known) if trials else 0
    for word, meanings in trials[:MOST_TRIED]:
        without = lexicon
        for meaning in meanings:
            if (found := score(without | {word: meaning})) > best:
                lexicon, best = without | {word: meaning}, found
    return lexicon
