"""What a work order's free text says was done to the membranes.

A text is cut into clauses, and a clause into phrases at words such as "with", "for" and "after".
The first phrase that names work decides: what it was done to, and what stands before it. So "acid
wash after pump trip" is a cleaning, and "acid for the next wash" and "acid wash of pump" are not.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from twin.membranes.actions import (
    OFF_SITE_CLEANING,
    PERMUTATION,
    PRESERVATION,
    REPLACEMENT,
    SOAKED_CLEANING,
    STANDARD_CLEANING,
)
from twin.membranes.events.record import Chemistry
from twin.membranes.events.vocabulary import LAST, Word

SOAK = "soak"
# Of several pieces of work in one order, the first of these names it.
PRECEDENCE = (
    OFF_SITE_CLEANING.name,
    REPLACEMENT.name,
    PERMUTATION.name,
    PRESERVATION.name,
    SOAKED_CLEANING.name,
    SOAK,
    STANDARD_CLEANING.name,
)
MOST_ACID_PH, LEAST_ALKALINE_PH = 5, 9

_WASHING = {"cip", "code", "clean", "rinse", "soak", "sanitise"}
_WORK = _WASHING | {"replace", "move", "preserve"}
_VERBS = _WORK | {"task", "repair"}
_CHEMISTRIES = {"acid", "alkaline"}
_AGENTS = _CHEMISTRIES | {"chemical"}
_TRAIN = {"train", "stage"}
_OTHER_THINGS = {"part", "place"}
_THINGS = _TRAIN | _OTHER_THINGS | {"membranes", "frame", "vessel"}
_ELSEWHERE = _OTHER_THINGS | {"task", "stock"}
_OPENERS = {"with", "for", "because", "around"}
_SLIGHT = {"filler", "of", "in", "done"}

Words = Sequence[Word]


@dataclass(frozen=True)
class Work:
    """No `stages` means all. `doubt` says why the words may mean something else.

    With no `action`, `denied` tells that the text names membrane work as something not done here.
    """

    action: str | None = None
    doubt: str = ""
    denied: bool = False
    stages: tuple[int, ...] = ()
    chemistry: Chemistry | None = None


def work_in(words: Words) -> Work:
    clauses = _clauses(_with_earlier_work(_with_negations(_with_ph(words))))
    if any("not_done" in (r := _roles(c)) and not r & (_VERBS | {"part"}) for c in clauses):
        return Work(denied=True)
    read = [_work_of(clause, clauses[:i], clauses[i + 1 :]) for i, clause in enumerate(clauses)]
    best = min(
        read,
        key=lambda w: (not w.action, bool(w.doubt), w.action and PRECEDENCE.index(w.action)),
        default=Work(),
    )
    sure = {work.action for work in read if not work.doubt}
    own = [c for c, work in zip(clauses, read, strict=True) if work.action == best.action]
    own = own if best.action else []
    asides = [c for c in clauses if not _roles(c) & (_ELSEWHERE | {"repair", "replace", "move"})]
    said = [
        word for clause in (*own, *asides) for word in (*_without_reason(clause), Word("comma"))
    ]
    stages = stages_in([w for c in own for w in _without_reason(c)]) or stages_in(said)
    action, roles = best.action, _roles(said)
    if STANDARD_CLEANING.name in sure and action in (SOAK, STANDARD_CLEANING.name):
        action = SOAKED_CLEANING.name if roles >= {"soak", "bisulphite"} else action
    if action == PERMUTATION.name and _is_every_element(said, bool(stages)):
        action = REPLACEMENT.name
    doubt = best.doubt
    if action and any("unsure" in _roles(clause) for clause in (*own, *asides)):
        doubt = "it may not have been carried out"
    denied = not action and any(work.denied for work in read)
    return Work(action, doubt, denied, stages, chemistry_in(said))


def says_not_done(words: Words) -> bool:
    """ "Cancelled" or "CIP postponed", but not "pump repair postponed"."""
    return "not_done" in _roles(_with_negations(words)) and work_in(words).denied


def chemistry_in(words: Words) -> Chemistry | None:
    """None for both, as for neither."""
    named = _roles(_with_ph(words)) & _CHEMISTRIES
    return None if len(named) != 1 else "acid" if "acid" in named else "alkaline"


def stages_in(words: Words) -> tuple[int, ...]:
    """From "stage 2", "2nd stage", "stages 1 and 2" or "last stage", which is LAST."""
    words = [word for word in words if word.role not in ("filler", "no")]
    found: list[float] = []
    for at, word in enumerate(words):
        if word.role != "stage":
            continue
        before = _listed(reversed(words[:at]), {"ordinal"})
        after = _listed(words[at + 1 :], {"number", "ordinal"})
        if not (before or after) and at and words[at - 1].role == "number":
            counts = word.text == "stage" or (at > 1 and words[at - 2].role in _THINGS)
            before = [] if counts else [words[at - 1].value]  # "2 etapa", but "2-stage CIP"
        found += before or after or [LAST] * (word.text == "tail")
    return tuple(sorted({int(number) for number in found}))


def _listed(words: Iterable[Word], roles: set[str]) -> list[float]:
    """Small numbers in a row, or joined by "and"."""
    numbers: list[float] = []
    joined = True
    for word in words:
        if word.role == "and" and numbers:
            joined = True
        elif word.role in roles and word.value in (1.2, 2.3) and not numbers:  # "stages 1,2"
            numbers, joined = [int(word.value), int(word.value) + 1], False
        elif word.role in roles and word.value < 10 and (joined or word.value == numbers[-1] + 1):
            if word.value % 1 or (numbers and abs(word.value - numbers[-1]) > 2):
                break
            numbers.append(word.value)
            joined = False
        else:
            break
    return numbers


def _roles(words: Iterable[Word]) -> set[str]:
    return {word.role for word in words}


def _with_ph(words: Words) -> list[Word]:
    """ "High and low pH" and "pH 2" as the chemistries that they are."""
    words = list(words)
    chain = {"high", "low", "ph", "and", "filler"}
    for at in [i for i, word in enumerate(words) if word.role == "ph"]:
        for side in (range(at - 1, -1, -1), range(at + 1, len(words))):
            for i in takewhile(lambda i: words[i].role in chain, side):
                role = {"high": "alkaline", "low": "acid"}.get(words[i].role, words[i].role)
                words[i] = words[i]._replace(role=role)
        for word in words[at + 1 : at + 2]:
            if word.role == "number" and not MOST_ACID_PH < word.value < LEAST_ALKALINE_PH:
                words[at + 1] = Word("acid" if word.value <= MOST_ACID_PH else "alkaline")
    return words


def _with_negations(words: Words) -> list[Word]:
    """ "Not done" and "no CIP" deny the work; "no effect" and "no. 2" do not."""
    words = list(words)
    for at in [i for i, word in enumerate(words) if word.role == "no"]:
        skipped = _AGENTS | {"filler", "of", "membranes"}
        denied = next((word.role for word in words[at + 1 :] if word.role not in skipped), None)
        words[at] = Word("not_done" if denied in _WORK | {"done"} else "filler")
    return words


def _with_earlier_work(words: Words) -> list[Word]:
    """ "The last CIP" is other work, while "the last stage" is a stage."""
    return [
        Word("around") if word.value == LAST and after.role in _WASHING else word
        for word, after in pairwise([*words, Word("")])
    ]


def _clauses(words: Words) -> list[list[Word]]:
    """A label joins what it labels ("pH probe: acid clean"), and "and" shares a replacement."""
    clauses: list[list[Word]] = []
    for link, clause in _cut(words, {"and", "comma", "label"}):
        last, roles = _roles(clauses[-1] if clauses else ()), _roles(clause)
        names_equipment = last - _SLIGHT == {"cip"} and [w.role for w in clause[:1]] == ["part"]
        if link == "label" and last and (names_equipment or not (last & _VERBS and roles & _VERBS)):
            clauses[-1] += [Word("in"), *clause]
        elif link == "and" and "replace" in last and "membranes" in roles and not roles & _VERBS:
            clauses.append([*(w for w in clauses[-1] if w.role in ("replace", "task")), *clause])
        elif (
            clauses
            and clause
            and _roles((clauses[-1][-1], clause[0])) <= {"number", "ordinal"}
            and "stage" in last | roles
            and (link == "and" or len(clause) == 1 or clause[0].role == "ordinal")
        ):  # "stages 1 and 2"
            clauses[-1] += [Word("and"), *clause]
        elif clause:
            clauses.append(clause)
    return clauses


def _cut(words: Words, at: set[str]) -> Iterator[tuple[str, list[Word]]]:
    """The runs between words of these roles, each with the role that opened it."""
    opener, run = "", list[Word]()
    for word in words:
        if word.role in at:
            yield opener, run
            opener, run = word.role, []
        else:
            run.append(word)
    yield opener, run


def _without_reason(clause: Words) -> list[Word]:
    """ "CIP due to scale in stage 2" does not say that only that stage was cleaned."""
    phrases = _cut(clause, _OPENERS)
    return [w for by, run in phrases for w in run if by != "because" or _roles(run) & _WORK]


def _work_of(clause: Words, earlier: Sequence[Words], later: Sequence[Words]) -> Work:
    phrases = list(_cut(clause, _OPENERS))
    at = next((i for i, (_, run) in enumerate(phrases) if _roles(run) & _WORK), None)
    if at is None:
        return _without_verb(clause)
    opener, head = phrases[at]
    lead = [word for _, run in phrases[:at] for word in run]
    before = _roles(lead)
    if (
        "not_done" in _roles(clause)
        or before & _ELSEWHERE
        or (opener == "for" and before & _AGENTS)
    ):
        return Work(denied=True)
    if opener == "around" and "membranes" not in before:
        return Work(denied=True)
    head = _without_whereabouts([*lead, *head])
    for opened_by, run in phrases[at + 1 :]:
        if opened_by == "with":
            head += [w for w in run if w.role in _AGENTS | {"bisulphite", "water"}]
            head += [Word("chemical")] * ("stock" in _roles(run))
        elif opened_by == "for" and not _roles(head) & (_THINGS | {"cip"}):
            head += [word for word in run if word.role in _THINGS]
    others = [
        word
        for other in (*earlier, *later)
        for word in next(_cut(other, _OPENERS))[1]
        if not (_roles(head) & _AGENTS and "replace" in _roles(other))
    ]
    work = _handling(head, _roles(others))
    if not work.action and _roles(head) & _WASHING:
        work = _washing(head, _roles(others))
    if work.action and (opener == "around" or (opener == "for" and "unknown" in before)):
        return replace(work, doubt="it may only refer to other work")
    return work


def _without_verb(clause: Words) -> Work:
    roles = _roles(clause)
    if roles & (_ELSEWHERE | {"repair", "around", "for", "not_done"}):
        return Work()
    if roles >= {"new", "membranes"}:
        return Work(PERMUTATION.name, "it only names new elements" * ("unknown" in roles))
    if roles & _AGENTS and roles & (_TRAIN | {"membranes"}):
        return Work(STANDARD_CLEANING.name, "it only names a chemical")
    return Work()


def _without_whereabouts(head: list[Word]) -> list[Word]:
    """ "Membrane cleaning in hall 2" is no cleaning of the hall."""
    runs = [run for _, run in _cut(head, {"in"})]
    if any("cip" in (r := _roles(run)) or ("membranes" in r and r & _WORK) for run in runs):
        return [w for run in runs for w in run if w.role != "place" or _roles(run) & _WORK]
    return head


def _handling(head: Words, others: set[str]) -> Work:
    """Replacing, moving or preserving the elements."""
    roles = _roles(head)
    if not roles & (_THINGS | {"unknown"}) and not roles & _WASHING:
        roles |= others & (_OTHER_THINGS | {"membranes"})  # "membranes pulled and replaced"
    if roles & _ELSEWHERE:
        return Work(denied="membranes" in roles)
    by_name = any(word.role == "move" and word.text.startswith("permut") for word in head)
    if by_name or (roles & {"replace", "move"} and "membranes" in roles):
        return Work(PERMUTATION.name)
    return Work(PRESERVATION.name if "preserve" in roles else None)


def _washing(head: Words, others: set[str]) -> Work:
    roles = _roles(head)
    codes = [word.text for word in head if word.role == "code"]
    if codes and not (head[0].role == "code" or roles & {"cip", "clean", "membranes"}):
        return Work()
    in_place = "cip" in roles or bool(codes)
    if roles & _ELSEWHERE or (roles & {"repair", "replace"} and not _names_train(head)):
        if _may_be_two_jobs(head):
            return Work(STANDARD_CLEANING.name, "it also names other work")
        return Work(denied=in_place)
    if codes:
        return Work(codes[0])
    if roles >= {"clean", "off_site"} and not in_place:
        is_housekeeping = "membranes" not in roles and roles & _THINGS
        return Work(None if is_housekeeping else OFF_SITE_CLEANING.name)
    if not in_place and "clean" not in roles:
        if "soak" in roles and ("bisulphite" in roles or roles <= {"soak", "filler"}):
            return Work(SOAK)
        if not (roles & _CHEMISTRIES or ("chemical" in roles and "sanitise" not in roles)):
            if roles & {"soak", "sanitise"} and ("unknown" not in roles or "membranes" in roles):
                return Work(STANDARD_CLEANING.name, "it may not have been a cleaning")
            return Work()
    action = SOAKED_CLEANING.name if "enhanced" in roles else STANDARD_CLEANING.name
    doubt = _doubt_in_place(head) if in_place else _doubt_of_object(head, others)
    if "repair" in roles and doubt == "":
        doubt = "it may be a check or a repair"
    return Work() if doubt is None else Work(action, doubt)


def _names_train(head: Words) -> bool:
    """Whether membranes or a stage are named, as they are not in a repair of the CIP system."""
    return bool(_roles(head) & {"membranes", "stage"})


def _may_be_two_jobs(head: Words) -> bool:
    """ "CIP stage 2 replaced cartridges", as against "CIP pump replaced"."""
    roles = [word.role for word in head if word.role not in _SLIGHT | {"unknown"}]
    if "cip" not in roles or not {"replace", "repair"} & set(roles) or "task" in roles:
        return False
    at = roles.index("cip")
    rest = roles[at + 1 :]
    verb = next((i for i, role in enumerate(rest) if role in ("replace", "repair")), None)
    if verb is None or set(roles[:at] + rest[:verb]) & _ELSEWHERE:
        return False
    return verb > 0 and "part" in rest[verb:]


def _doubt_in_place(head: Words) -> str:
    """A "CIP skid" is equipment, but "CIP skid 2" is a train's cleaning."""
    roles = _roles(head)
    is_bare = not roles & (_TRAIN | _AGENTS | {"membranes", "number"})
    return "it may be about the cleaning equipment" * ("frame" in roles and is_bare)


def _doubt_of_object(head: Words, others: set[str]) -> str | None:
    """Why a cleaning may not have been of the membranes: "" if it was, None if it was not."""
    roles = _roles(head)
    unsaid = "it does not say that the membranes were cleaned"
    if "water" in roles and not roles & _AGENTS:
        return None
    if "membranes" in roles:
        return ""
    if roles & (_AGENTS | {"bisulphite"}):
        if roles & (_THINGS - _OTHER_THINGS):
            return ""
        order = [word.role for word in head if word.role != "filler"]
        pairs = set(pairwise(order))
        is_one_word = len(head) > 1 and head[0].text == head[1].text  # "descale" is also acid
        has_object = ("of", "unknown") in pairs or order[is_one_word:][:2] == ["clean", "unknown"]
        return unsaid * bool(has_object or others & _OTHER_THINGS)
    if "unknown" in roles:
        return unsaid if roles & _TRAIN else None
    if roles & _TRAIN and not roles & {"frame", "vessel"}:
        return unsaid * ("place" in others)  # "clean the rack and the area"
    if not roles & _THINGS and others & _OTHER_THINGS:
        return unsaid if "membranes" in others else None
    if not roles & _THINGS and others & (_AGENTS | {"membranes", "stage"}):
        return ""
    return None if others & {"task", "repair"} else unsaid


def _is_every_element(words: Words, of_a_stage: bool) -> bool:
    """All of a train's or a stage's elements, and not its lead ones or one vessel's."""
    order = [word for word in words if word.role not in _SLIGHT | {"new", "unknown"}]
    roles = _roles(order)
    if roles & {"some", "move", "repair"}:  # "replace the leaking membrane"
        return False
    padded = [Word(""), *order, Word("")]
    for before, word, after in zip(padded, order, padded[2:], strict=False):
        if word.role == "vessel" and "number" in (before.role, after.role):
            return False
        counted = word.role in ("number", "ordinal") and after.role == "membranes"
        counted &= word.value < 1000  # or it is the order's number
        if counted and before.role not in _THINGS | {"all", "and"}:
            return False
    return "all" in roles or of_a_stage
