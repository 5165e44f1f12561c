"""Which codes of a status tag mean that the train runs: those under which water flows."""

from collections import Counter

import numpy as np

from twin.guess.results import Column, StateGuess
from twin.guess.vocabulary import STATE_WORDS
from twin.guess.words import folded

MOST_CODES = 20


def codes_in(column: Column) -> np.ndarray:
    """Each reading as a code, or empty: a fraction is a mean over a change of state."""
    codes = np.array([f"{value:.15g}" for value in column.values], dtype=object)
    codes[column.values != np.round(column.values)] = ""
    return codes if column.words is None else np.where(column.words != "", column.words, codes)


def guess_state(column: Column, running: np.ndarray) -> StateGuess | None:
    """None unless the tag agrees with the flows nearly always."""
    codes = codes_in(column)
    seen, ran = Counter(codes[codes != ""]), Counter(codes[running & (codes != "")])
    meanings = {
        meaning: [code for code in seen if any(word in folded(code) for word in words.split())]
        for meaning, words in STATE_WORDS.items()
    }
    meanings["failed"] = [code for code in meanings["failed"] if code not in meanings["cleaning"]]
    told = meanings["cleaning"] + meanings["failed"]
    on = [code for code in seen if ran[code] > 0.8 * seen[code] and code not in told]
    # A cleaning moves water too, but is rare.
    on = [code for code in on if ran[code] > 0.05 * running.sum()]
    if not 1 < len(seen) <= MOST_CODES or sum(ran[code] for code in on) < 0.93 * running.sum():
        return None
    if len(on) == len(seen):
        return None
    meanings = {"running": on} | {meaning: found for meaning, found in meanings.items() if found}
    return StateGuess(column.tag, meanings, sorted(seen.keys() - {*on, *told}))
