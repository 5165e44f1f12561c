"""What a heading says, from its words: "Fecha real de inicio" is a date, actual, and a start."""

import re
from functools import cache, lru_cache
from itertools import accumulate

from connectors.work_orders.vocabulary import section, words_of

MOST_CHARACTERS = 60
_TIMING = {"start", "begun", "end", "completed", "closed", "created", "due", "date", "time"}
_JOB = {"order", "work"}
_FINISHED = {"done", "completed", "closed", "end"}
_OF_A_STATUS = _JOB | {
    "status",
    "actual",
    "train",
    "number",
    "description",
    "name",
    "done",
    "completed",
}
_TEXTS = ("text", "words")

Meaning = tuple[str, int]  # a kind of column, and the heading's rank among those of its kind


def meaning_of(heading: str, holds: str = "") -> Meaning | None:
    """`holds` is what the cells are, if known: dates, clocks, per cent, amounts (small
    numbers), numbers, answers, words (text with no code in it) or text."""
    if len(heading) > MOST_CHARACTERS:
        return None
    if heading.lower() == "work_order":  # our own name for it, so letters alone may be numbers
        holds = ""
    if holds not in ("dates", "clocks") and _names_person(heading):
        return None
    spellings = (heading, re.sub(r"[(\[].*", "", heading))
    for text in spellings:
        for listed in _whole_headings().get("".join(words_of(text)), ()):
            if _may_hold(listed[0], holds):
                return listed
        if (ideas := _ideas(text)) and (found := _kind(ideas, holds)):
            return found[0], 100 + 10 * found[1] + len(ideas)
    return None


def sureness(heading: str) -> str:
    """What a heading vouches for in its times.

    `actual`: the work took place then. `done`: so it did, if it was done at all. `plain`: they are
    its start or finish, planned or not. `date`: they are just dates.
    """
    kind, rank = meaning_of(heading, "dates") or ("", 0)
    ideas = _ideas(re.sub(r"[(\[].*", "", heading)) or frozenset()
    if kind.startswith("actual") and (rank < 100 or "done" not in ideas):
        return "actual"
    if kind.startswith("actual") or kind in ("completed", "closed"):
        return "done"
    return "date" if kind == "date" else "plain"


def names_trains(heading: str) -> bool:
    """As "Train No." does, under which a bare 2 is the second train."""
    return (_ideas(heading) or frozenset()) - {"number", "name"} == {"train"}


def _may_hold(kind: str, holds: str) -> bool:
    """ "Start" may head times of day, and "Finished" a column of yes and no."""
    if kind.endswith("_time"):  # and "Actual start time" whole dates
        return holds != "dates"
    if kind == "status":
        return holds != "per cent"
    if kind in ("asset", "work_order"):  # a "Tag" is a day in German, and a "Job" may be its text
        return holds != ("dates" if kind == "asset" else "words")
    is_date = kind.endswith(("start", "finish")) or kind in ("reported", "date")
    return not (is_date and holds in ("clocks", "answers", "amounts", "per cent", "words"))


def _names_person(heading: str) -> bool:
    """ "Erledigt von", although "Datum von" is a start."""
    *rest, last = words_of(heading) or [""]
    ideas = _ideas(" ".join(rest)) or frozenset()
    return last in ("von", "da") and bool(ideas & {"done", "completed", "closed", "created"})


def _kind(ideas: frozenset[str], holds: str) -> Meaning | None:
    if "unused" in ideas and not ideas & {"done", "completed"}:
        return "unused", 0
    if ideas - _JOB == {"status", "date"}:  # of a closed order, the day that it was closed
        return "closed", 1
    if ideas == {"status"} and holds == "per cent":
        return "progress", 0
    if "status" in ideas:
        return ("status", 0) if ideas <= _OF_A_STATUS else None
    if "cancelled" in ideas:
        return "cancelled", 0
    if ideas & _FINISHED and (
        holds in ("answers", "per cent")
        or (holds == "amounts" and ideas <= _JOB | (_FINISHED - {"end"}))
    ):
        return "progress", 0
    if holds not in ("dates", "clocks") or ideas & {"hours", "labour", "duration"}:
        if length := _length(ideas, holds):
            return length
    elif holds == "clocks" and "downtime" in ideas and not ideas & {"start", "end"}:
        return "downtime_hours", 0
    is_text = ideas & {"description", "remarks", "outcome", "name", "number", "type", "hours"}
    if not is_text and holds not in (*_TEXTS, "answers") and (ideas & _TIMING or holds == "dates"):
        return _moment(ideas, holds)
    return _text(ideas, holds)


def _length(ideas: frozenset[str], holds: str) -> Meaning | None:
    if ideas & {"planned", "due", "start", "end", "date", "number", "type", "asset", "name"}:
        return None
    if "downtime" in ideas and ideas <= {"downtime", "hours", "time", "duration", "actual"}:
        return "downtime_hours", 0
    if "duration" in ideas:
        return ("downtime_hours", 1) if ideas & {"failure", "actual", "work"} else ("duration", 0)
    if "hours" in ideas or (
        ideas & {"labour", "time"}
        and ideas & {"labour", "actual", "work", "done"}
        and holds not in _TEXTS
    ):
        return "labour_hours", int("actual" not in ideas)
    return None


def _moment(ideas: frozenset[str], holds: str) -> Meaning | None:
    is_clock = holds == "clocks" or ("time" in ideas and "date" not in ideas and holds != "dates")
    begins, ends = ideas & {"start", "begun"}, ideas & {"end", "completed"}
    is_actual = ideas & {"actual", "done", "failure", "downtime"}
    if ideas & {"asset", "train", "location", "problem"} and not (begins or ends):
        return None
    if "due" in ideas:
        kind = "target_start" if begins else "due"
    elif "planned" in ideas or ("created" in ideas and (begins or "end" in ideas)):
        kind = "planned_finish" if ends or "closed" in ideas else "planned_start"
    elif begins:
        kind = "actual_start" if is_actual else "begun" if "begun" in ideas else "start"
    elif ends:
        kind = "actual_finish" if is_actual else "completed" if "completed" in ideas else "finish"
    elif "closed" in ideas:
        kind = "closed"
    elif "created" in ideas or ideas & _JOB == {"order"}:
        kind = "reported"
    else:
        kind = "actual_date" if is_actual else "work_date" if "work" in ideas else "date"
    if not is_clock:
        return kind, 0
    if kind.startswith("planned"):
        return f"{kind}_time", 0
    if kind in ("due", "target_start", "closed", "reported"):
        return None
    return (
        "finished_time" if ends else "started_time",
        0 if is_actual else 1 if begins or ends else 2,
    )


def _text(ideas: frozenset[str], holds: str) -> Meaning | None:
    things, wordy = ideas & {"asset", "train", "location"}, ideas & {"description", "name"}
    if "recipe" in ideas:
        return ("recipe", 0) if ideas <= {"recipe", "number", "name", "type", "done"} else None
    if ideas & {"stage", "chemistry"}:
        kind = "stage" if "stage" in ideas else "chemistry"
        return (kind, 0) if ideas <= {kind, "number", "name", "type", "done", "train"} else None
    if "type" in ideas:
        return ("type", 0) if ideas <= _JOB | {"type", "number", "description", "name"} else None
    if things:
        if not ideas - things <= {"number", "description", "name"}:
            return None
        return "asset" if things != {"location"} else "location", 2 * bool(wordy) + (
            "asset" not in ideas
        )
    if "remarks" in ideas:
        return ("work_done", 1) if ideas & {"done", "completed", "closed"} else ("remarks", 0)
    if "outcome" in ideas or (ideas & {"done", "completed"} and ideas & {"work", "description"}):
        return "work_done", 2 * ("outcome" in ideas)
    if ideas & {"problem", "failure"}:
        return None if "number" in ideas else ("remarks", 1)
    if ideas and ideas <= _JOB and holds == "words":
        return "description", 1
    is_number = ideas & {"order", "number"} or holds in ("numbers", "amounts")
    if ideas <= _JOB | {"number"} and is_number:
        return "work_order", int(ideas == {"number"})
    if ideas <= _JOB | {"description", "name", "planned", "due", "created", "done"} and ideas & {
        "description",
        "work",
        "done",
    }:
        return "description", int("description" not in ideas)
    return ("description", 2) if ideas == {"order", "name"} else None


@lru_cache(maxsize=4096)
def _ideas(heading: str) -> frozenset[str] | None:
    """None unless all of it is known words, which may be run together: "Fertigstellungsdatum"."""
    words = words_of(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading).replace("#", " no "))
    known, text, edges = _known_words(), "".join(words), {0, *accumulate(map(len, words))}
    best: dict[int, tuple[str, ...]] = {0: ()}  # the fewest words that reach each letter
    for end in range(1, len(text) + 1):
        ways = []
        for start in [each for each in best if each < end]:
            piece, is_whole = text[start:end], {start, end} <= edges
            if piece in known and (is_whole or len(piece) > 2 or piece in ("nr", "id", "wo")):
                ways.append((*best[start], known[piece]))
            elif piece == "s" and start not in edges:
                ways.append(best[start])
        if ways:
            best[end] = min(ways, key=len)
    return frozenset(best[len(text)]) - {"filler"} if len(text) in best else None


@cache
def _known_words() -> dict[str, str]:
    return {"".join(words): idea for idea, each in section("headings").items() for words in each}


@cache
def _whole_headings() -> dict[str, list[Meaning]]:
    found: dict[str, list[Meaning]] = {}
    for kind, entries in section("columns").items():
        for rank, words in enumerate(entries):
            found.setdefault("".join(words), []).append((kind, rank))
    return found
