"""Which column of a list of work orders is which: by its heading, and else by its cells."""

import re
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean

from connectors.exports.records import Choice
from connectors.work_orders.codes import answer_in, category_of, is_only_a_status, state_of
from connectors.work_orders.headings import meaning_of, sureness

REQUIRED = ("asset|location", "started|finished|planned_start|target_start|reported|planned_finish")
NOTHING = re.compile(r"[-\u2013?0.:/ ]*|n/?a|null|none|nan|nat|tb[acd]|\\n|#n/a", re.IGNORECASE)
_DATE = re.compile(
    r"(?:\w+\.?,? )?(?:\d{1,4}[-./]\d\d?[-./]\d{2,4}|(?:19|20)\d\d[01]\d[0-3]\d\b"
    r"|\d\d?\w{0,2}[-. /]+(?:de )?[^\W\d]{3,}[-., /]+(?:de )?\d{2,4}"
    r"|[^\W\d]{3,}\.? \d\d?\w{0,2},? \d{4})"
    r"(?:[ T,]+\d.*)?"
)
_CLOCK = re.compile(r"\d\d?(?:[:h]\d\d(?::\d\d)?|h| ?(?=[ap]))(?: ?[ap]\.?m\.?| ?uhr| ?h)?", re.I)
_AMOUNT = re.compile(r"\d{1,3}(?:[.,]\d+)?")
_NUMBER = re.compile(r"[\d.,]+")
_NAME_AND_NUMBER = re.compile(r"[^\W\d]+[-_ ]?\d{1,4}[a-z]?", re.IGNORECASE)
_MOST = 0.6
_AS_THEY_ARE = (
    *("work_order", "asset", "location", "type", "description", "work_done", "remarks", "status"),
    *("cancelled", "action", "layout", "stage", "chemistry", "labour_hours", "labour_unit"),
    *("progress", "downtime_hours", "started_time", "finished_time", "target_start", "reported"),
    *("planned_start", "planned_finish", "planned_start_time", "planned_finish_time", "recipe"),
)
_MAY_BE_A_STATUS = ("work_done", "remarks", "stage")

Cells = Sequence[str]


def choose_columns(headings: Cells, columns: Sequence[Cells], given: Mapping[str, int]) -> Choice:
    """`columns` holds the first cells under each heading, or is empty while the header is sought.
    `given` are the columns that the settings name."""
    cells = [[cell for cell in column if not NOTHING.fullmatch(cell)] for column in columns]
    holds = [_holds(column) for column in cells] or [""] * len(headings)
    free = [i for i in range(len(headings)) if i not in given.values()]
    meanings = {i: found for i in free if (found := meaning_of(headings[i], holds[i]))}
    if columns and "status" not in given and all(kind != "status" for kind, _ in meanings.values()):
        for i in [i for i in meanings if meanings[i][0] in _MAY_BE_A_STATUS and cells[i]]:
            if _mostly(cells[i], is_only_a_status):  # as under "Result", "Stage" or "Notes"
                meanings[i] = "status", meanings[i][1]
    by_kind: dict[str, list[int]] = {}
    for i in sorted(meanings, key=lambda i: meanings[i][1]):
        by_kind.setdefault(meanings[i][0], []).append(i)
    best = {kind: found[0] for kind, found in by_kind.items()}
    chosen = {name: best[name] for name in _AS_THEY_ARE if name in best}
    chosen = chosen | _times(best, given) | dict(given)
    if "labour_hours" not in chosen and "duration" in best:
        chosen.setdefault("downtime_hours", best["duration"])
    for other in by_kind.get("asset", [])[1:2]:  # its name beside its number, or its train
        chosen.setdefault("location", other)
    for other in by_kind.get("description", [])[1:2]:
        if headings[other] != headings[best["description"]]:  # SAP's second is the equipment's
            chosen.setdefault("work_done", other)
    if not columns:
        return Choice(chosen)
    if "work_order" in best and _counts_rows(
        cells[best["work_order"]], meanings[best["work_order"]][1]
    ):
        chosen = {name: i for name, i in chosen.items() if i != best["work_order"]}
    unknown = {i: cells[i] for i in free if i not in meanings and cells[i]}
    return _with_guesses(chosen, headings, unknown, holds, cells)


SPELLINGS = choose_columns


def _times(best: Mapping[str, int], given: Mapping[str, int]) -> dict[str, int]:
    """Actual before planned before created."""

    def first(*kinds: str) -> int | None:
        return next((best[kind] for kind in kinds if kind in best), None)

    start = first("actual_start", "begun")
    if start is None and "actual_date" in best and not {"start", "finish"} <= best.keys():
        start = best["actual_date"]
    # Beside a due date and a day of completion, a start is the day for which work was set.
    is_set = first("due", "planned_finish") is not None and "finish" not in best
    if start is None and not (is_set and first("completed", "actual_finish") is not None):
        start = first("actual_date", "start", "work_date", "date")
    # An order may be closed weeks after its work, so that date is the last resort.
    has_start = (start is not None and start != best.get("date")) or "started" in given
    found = {
        "started": start,
        "finished": first("actual_finish", "finish", "completed", *["closed"] * (not has_start)),
        "planned_start": first("planned_start", "start"),
        "target_start": first("target_start", "due"),
        "reported": first("reported", "date"),
    }
    if start is not None and start == best.get("actual_date") and "start" in best:
        found["finished"] = first("actual_finish", "completed")
    return {n: i for n, i in found.items() if i is not None and (n == "started" or i != start)}


def _with_guesses(
    chosen: dict[str, int],
    headings: Cells,
    unknown: dict[int, list[str]],
    holds: Sequence[str],
    cells: Sequence[Cells],
) -> Choice:
    """Fill what no heading names from the look of the cells, and say so."""
    notes = []

    def guess(name: str, found: Sequence[int]) -> None:
        if name not in chosen and len(found) == 1:
            chosen[name] = found[0]
            del unknown[found[0]]
            notes.append(f'"{headings[found[0]]}" is taken as `{name}`, by the look of its cells')

    def mostly(test: Callable[[str], object]) -> list[int]:
        return [
            i for i, own in unknown.items() if holds[i] in ("text", "words") and _mostly(own, test)
        ]

    guess("status", mostly(lambda cell: len(cell.split()) <= 3 and state_of(cell, {})))
    guess("type", mostly(lambda cell: len(cell.split()) <= 2 and category_of(cell, {}) != "other"))
    if "location" not in chosen:
        guess("asset", [i for i in mostly(_NAME_AND_NUMBER.fullmatch) if _repeats(cells[i])])
    dated = [i for i in unknown if holds[i] == "dates"]
    if chosen.keys().isdisjoint(REQUIRED[1].split("|")):
        guess("started", dated)
    elif {sureness(headings[chosen[n]]) for n in ("started", "finished") if n in chosen}.isdisjoint(
        {"actual", "done"}
    ):
        notes += [f'"{headings[i]}" holds dates that are not used' for i in dated]
    if "description" not in chosen:
        wordy = [i for i in unknown if holds[i] in ("text", "words")]
        texts = [i for i in wordy if " " in "".join(cells[i])]
        remarks_tell = "remarks" in chosen and (
            not texts or len(cells[chosen["remarks"]]) > _MOST * max(map(len, cells))
        )
        if "work_done" in chosen or (remarks_tell and "action" not in chosen):
            chosen["description"] = chosen.pop("work_done" if "work_done" in chosen else "remarks")
        elif "action" in chosen:
            chosen["description"] = chosen["action"]
        else:
            texts = texts or [i for i in wordy if holds[i] == "words" and "type" not in chosen]
            guess("description", sorted(texts, key=lambda i: len("".join(set(cells[i]))))[-1:])
    return Choice(chosen, notes)


def _holds(cells: Cells) -> str:
    tests: dict[str, Callable[[str], object]] = {
        "dates": _DATE.fullmatch,
        "clocks": _CLOCK.fullmatch,
        "per cent": lambda cell: cell.endswith("%"),
        "amounts": _AMOUNT.fullmatch,
        "numbers": _NUMBER.fullmatch,
        "answers": lambda cell: answer_in(cell) is not None,
        "words": _is_words,
        "text": lambda cell: not cell[0].isdigit() and not re.search(r"\d:\d\d|\d{4}\b", cell),
    }
    return next((kind for kind, test in tests.items() if cells and _mostly(cells, test)), "")


def _is_words(cell: str) -> bool:
    """ "CIP" or "Acid wash of stage 2", but not "WO 17" or "28 Jan"."""
    plain = [word for word in cell.split() if word.strip(".,:;").isalpha()]
    return not re.search(r"\d:\d\d|\d{4}", cell) and (len(plain) > 1 or plain == [cell])


def _mostly(cells: Cells, test: Callable[[str], object]) -> bool:
    return fmean(bool(test(cell)) for cell in cells) > _MOST


def _repeats(cells: Cells) -> bool:
    return len(set(cells)) < len(cells)


def _counts_rows(cells: Cells, rank: int) -> bool:
    """A bare "No." that runs 1, 2, 3 starts again in the next file, so it names no order."""
    return rank > 110 and list(cells[:3]) == ["1", "2", "3"][: len(cells)]
