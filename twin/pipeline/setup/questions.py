"""What plant.toml still marks for checking, as questions. Like lines make one question."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from twin.guess.results import in_words
from twin.guess.units import UNIT_DOUBT
from twin.pipeline.setup.ambiguity import QUESTIONS
from twin.pipeline.setup.marks import CHECK, read_mark
from twin.plant.assets import TrainSignals
from twin.plant.signals import as_list

Keys = tuple[str | int, ...]  # the way from the top of the file to one line
_KINDS = {"dp": "pressure", "npd": "pressure", "recovery": "share"}
SIGNALS = [name for name in TrainSignals.model_fields if name != "state"]


class MarkedLine(NamedTuple):
    keys: Keys
    owner: str
    stage: int
    value: Any
    kind: str
    reasons: tuple[str, ...]


@dataclass(frozen=True)
class Question:
    """It is about the unit of a `quantity`, or the value of a `setting`, if it has either.
    Otherwise a yes confirms its lines."""

    text: str
    detail: str
    lines: tuple[Keys, ...]
    reasons: tuple[str, ...]
    quantity: str = ""
    unit: str = ""
    setting: str = ""
    value: str = ""


def quantity_of_signal(signal: str) -> str:
    return _KINDS.get(signal, signal.rpartition("_")[2])


def marked_lines(document: Any) -> Iterator[MarkedLine]:
    def within(table: Any, keys: Keys, owner: str, stage: int) -> Iterator[MarkedLine]:
        for key in table:
            item = table.item(key) if hasattr(table, "item") else table[key]
            if key in ("sources", "trains", "stages"):
                for n, block in enumerate(item):
                    number = n + 1 if key == "stages" else 0
                    yield from within(block, (*keys, key, n), block.get("name", owner), number)
            elif key == "signals":
                yield from within(item, (*keys, key), owner, stage)
            else:
                kind, reasons = read_mark(item.trivia.comment if hasattr(item, "trivia") else "")
                if kind:
                    yield MarkedLine((*keys, key), str(owner), stage, item.unwrap(), kind, reasons)

    return within(document, (), "", 0)


def open_questions(document: Any) -> list[Question]:
    units, alike = defaultdict(list), defaultdict(list)
    for line in marked_lines(document):
        key = str(line.keys[-1])
        reasons = line.reasons or ("it is marked for checking",)
        if line.kind == CHECK and UNIT_DOUBT in reasons and _is_signal(line):
            # Drops, and the permeate's conductivity, often have a smaller unit of their own.
            group = "drop" if key in ("dp", "npd") else key if "conductivity" in key else ""
            units[quantity_of_signal(key), line.value["unit"], group].append(line)
            reasons = tuple(reason for reason in reasons if reason != UNIT_DOUBT)
        if line.kind == CHECK and reasons:
            own = None if _is_signal(line) else line.keys
            alike[line.stage, key, reasons, own].append(line)
    return [
        *(_is_it(lines, reasons) for (_, _, reasons, _), lines in alike.items()),
        *(_which_unit(lines, *key) for key, lines in units.items()),
    ]


def _is_signal(line: MarkedLine) -> bool:
    return line.keys[-1] in SIGNALS and isinstance(line.value, dict)


def _tags(lines: list[MarkedLine], most: int = 4) -> str:
    tags = [*dict.fromkeys(" + ".join(as_list(line.value["tag"])) for line in lines)]
    return ", ".join(tags[:most]) + f" and {len(tags) - most} more" * (len(tags) > most)


def _which_unit(lines: list[MarkedLine], quantity: str, unit: str, group: str) -> Question:
    what = {"drop": "pressure drop", "": quantity}.get(group, group.replace("_", " "))
    text, detail = f"Is {what} in {unit}?", f"The export gives no unit for {_tags(lines)}."
    keys = tuple(line.keys for line in lines)
    return Question(text, detail, keys, (UNIT_DOUBT,), quantity, unit)


def _is_it(lines: list[MarkedLine], reasons: tuple[str, ...]) -> Question:
    first, key, asked = lines[0], str(lines[0].keys[-1]), {}
    if _is_signal(first):
        whose = first.owner if len(lines) == 1 else f"its train, as in {len(lines) - 1} more"
        text = f"Is {_tags(lines[:1])} the {in_words((first.stage, key))} of {whose}?"
    elif key == "name":
        text = f"Is {first.value} a train as shown?"
    elif key in QUESTIONS:
        text = QUESTIONS[key].format(first.owner or "the plant")
        asked = {"setting": key, "value": str(first.value)}
    else:
        text = f'Is {key} = "{first.value}" right{f" for {first.owner}" * bool(first.owner)}?'
    said = "; ".join(reasons).rstrip(".")
    keeps_case = not said.split()[0].isalpha()  # it starts with a tag or a file
    detail = f"{said if keeps_case else said[0].upper() + said[1:]}."
    return Question(text, detail, tuple(line.keys for line in lines), reasons, **asked)
