"""Write a made-up plant's export in a naming style, run `init` on it, and judge the result."""

import random
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import pandas as pd

from tests.guess.plants import ROWS, Point, distraction, in_unit, readings, some_design
from tests.guess.tricks import Trick
from twin.guess.units import UNIT_DOUBT
from twin.pipeline.setup.start import start_plant

RIGHT, ASKED_RIGHT, ASKED, SILENT = OUTCOMES = (
    "right",
    "right, and asked to confirm",
    "wrong or incomplete, and asked or said",
    "wrong in silence",
)
STREAMS = ("feed", "permeate", "concentrate")
QUANTITIES = ("pressure", "flow", "conductivity", "drop", "temperature", "recovery")
DISTRACTIONS = (
    *("filter drop", "suction", "speed", "ph", "level", "totaliser", "set point"),
    *("motor temperature", "dosing"),
)
_SYSTEMS = [
    *[("bar", "bar", "m3/h", "degC")] * 4,
    *[("psi", "psi", "gpm", "degF")] * 2,
    ("psi", "psi", "MGD", "degC"),
    ("kPa", "kPa", "L/s", "degC"),
    ("MPa", "kPa", "m3/d", "degC"),
    ("kgf/cm2", "kgf/cm2", "L/min", "degC"),
]
_SPELT = {
    "m3/h": ["m3/h", "m³/h", "m3/hr"],
    "uS/cm": ["uS/cm", "µS/cm"],
    "degC": ["°C", "degC", "C"],
    "degF": ["°F", "degF"],
    "bar": ["bar", "bar", "barg"],
    "psi": ["psi", "PSI", "psig"],
    "gpm": ["gpm", "GPM"],
}


@dataclass(frozen=True)
class Style:
    """Each text holds alternatives between "|", and fields between ";".

    `streams`, `quantities` and `others` follow STREAMS, QUANTITIES and DISTRACTIONS. In `order`,
    {t} is the train, {n} the stage, {s} the stream, {q} the quantity and {loop} a loop's number.
    `between` names the pipe after stage {n}, before stage {m}.
    """

    name: str
    order: str
    train: str
    stage: str
    streams: str
    quantities: str
    others: str
    between: str = ""
    joins: str = " "
    cases: str = "as is"


class Namer:
    """One site's choices within a style."""

    def __init__(self, style, design, rng):
        def pick(text):
            return rng.choice(text.split("|")).strip()

        self.design, self.rng = design, rng
        self.order, self.train, self.stage = map(pick, (style.order, style.train, style.stage))
        self.between, self.case = pick(style.between), pick(style.cases)
        self.join = rng.choice(style.joins.split("|"))
        self.words = dict(zip(STREAMS, map(pick, style.streams.split(";")), strict=True))
        self.words |= dict(zip(QUANTITIES, map(pick, style.quantities.split(";")), strict=True))
        self.others = dict(zip(DISTRACTIONS, map(pick, style.others.split(";")), strict=True))
        self.named_train = design.trains > 1 or rng.random() < 0.5
        self.ends_by_stage = design.stages > 1 and rng.random() < 0.4
        self.loops = {}

    def of_point(self, train, point, word=None):
        """`word` takes the place of the stream's and the stage's."""
        stage, stream, quantity = point
        if self.ends_by_stage and not stage and quantity == "pressure":
            stage = {"feed": 1, "concentrate": self.design.stages}.get(stream, 0)
        if word is not None:
            return self._tag(train, (point, word), 0, word, self.words[quantity])
        word = self.words.get(stream, "")
        if self.between and stream == "concentrate" and 0 < stage < self.design.stages:
            word, stage = self.between.format(n=stage, m=stage + 1), 0
        return self._tag(train, point, stage, word, self.words[quantity])

    def of_other(self, train, kind):
        return self._tag(train, kind, 0, "", self.others[kind])

    def _tag(self, train, key, stage, stream, quantity):
        number = 9 if train is None else train + 1
        ids = {"i": number, "ii": f"{number:02}", "a": "ABCDEFGHI"[number - 1]}
        ids["name"] = ("North", "South", "East", "West", "Common")[min(number, 5) - 1]
        ordinals = re.fullmatch(r"(.*)<(.*)>(.*)", self.stage)
        staged = ordinals and ordinals[1] + ordinals[2].split(",")[stage - 1] + ordinals[3]
        text = self.order.format(
            t=self.train.format(**ids) if self.named_train and train is not None else "",
            n=(staged or self.stage.format(n=stage)) if stage else "",
            s=stream,
            q=quantity,
            loop=f"{self.loops.setdefault(key, len(self.loops) + 1):02}",
            **ids,
        )
        text = re.sub(r"([./:_-])\s*\1+", r"\1", self.join.join(text.split())).strip("./:_- ")
        if self.case in ("upper", "lower"):
            plain = unicodedata.normalize("NFKD", text.replace("Δ", "d").replace("ß", "ss"))
            text = plain.encode("ascii", "ignore").decode()
        return getattr(text, self.case, lambda: text)()


@dataclass
class Made:
    """`truth` has, by heading, a meter's train (None for all), point and unit."""

    design: object
    frame: pd.DataFrame
    truth: dict


def made_export(style, seed, trick="plain"):
    rng = random.Random(f"{style.name} {seed}")
    design = some_design(rng)
    trains, namer = readings(design, rng), Namer(style, design, rng)
    units = dict(
        zip(("pressure", "drop", "flow", "temperature"), rng.choice(_SYSTEMS), strict=True)
    )
    units |= {"conductivity": "uS/cm", "recovery": "%"}
    salty_unit = rng.choice(
        ["mS/cm", "mS/cm", "uS/cm"] if design.seawater else ["uS/cm"] * 5 + ["mS/cm"]
    )
    form = rng.choice(["{} ({})", "{} ({})", "{} [{}]", f"{{}}{namer.join or '_'}{{}}", "{}", "{}"])
    spelt = {unit: rng.choice(spellings) for unit, spellings in _SPELT.items()}
    shares_feed = design.trains > 1 and rng.random() < 0.6
    others = rng.sample(DISTRACTIONS, rng.choice([0, 2, 3, 5]))
    tricks = Trick(trick, design, namer, random.Random(f"{trick} {style.name} {seed}"))
    columns, truth = {}, {}

    def add(tag, values, unit):
        heading = form.format(tag, spelt.get(unit, unit)) if unit else tag
        columns.setdefault(heading, in_unit(values, unit))
        return heading

    for number, true in enumerate(trains):
        for point in design.points:
            is_salt = point.quantity == "conductivity" and point.stream != "permeate"
            of_feed = point.quantity == "temperature" or (is_salt and point.stream == "feed")
            owner = None if shares_feed and of_feed else number
            unit = salty_unit if is_salt else units[point.quantity]
            truth[add(tricks.heading(owner, point), true[point], unit)] = owner, point, unit
        for tag, quantity, values in tricks.decoys(number, true):
            add(tag, values, units[quantity])
        for kind in others:
            quantity, values = distraction(kind, true, rng)
            heading = add(namer.of_other(number, kind), values, units.get(quantity))
            if kind == "ph":
                truth[heading] = number, Point(0, "feed", "ph"), "pH-units"
    headings = sorted(columns) if rng.random() < 0.4 else list(columns)
    if trick != "plain":
        rng.shuffle(headings)
    times = pd.date_range("2024-01-01", periods=ROWS, freq="4h", name="Timestamp")
    return Made(design, pd.DataFrame(columns, times)[headings], truth)


def guessed(made, folder):
    folder.mkdir(parents=True)
    made.frame.to_csv(folder / "export.csv", float_format="%.7g")
    return start_plant(folder, [folder / "export.csv"], "UTC").guess


def _point_of(place, stages, true_stages):
    """The true point that a guessed place stands for."""
    stage, signal = place
    stream, _, quantity = {"dp": "drop"}.get(signal, signal).rpartition("_")
    is_last = stream == "concentrate" and stage == stages == true_stages
    return Point(0 if is_last else stage, stream, quantity)


def _same(guess, true, design):
    """Without a booster, a stage's feed is the concentrate of the one before."""
    if guess.stream == "feed" and guess.stage > 1 and guess != true:
        is_boosted = design.boosted and guess.stage == design.stages
        return not is_boosted and true == (guess.stage - 1, "concentrate", guess.quantity)
    return guess == true


def judge(made, guess):
    """The outcome, and what is wrong. A question about a unit excuses no wrong place."""
    design, silent, said, used, owners = made.design, [], [], set(), []
    for train in guess.trains:
        tags = [tag for signal in train.signals.values() for tag in signal.tags]
        known = Counter(made.truth[tag][0] for tag in tags if tag in made.truth)
        owner = max((each for each in known if each is not None), key=known.get, default=None)
        stages, used = len(train.vessels), used | set(tags)
        about_places = train.doubts or any(
            {*s.doubts} - {UNIT_DOUBT} for s in train.signals.values()
        )
        if stages != design.stages or owner in owners or owner is None:
            (said if about_places else silent).append(f"{train.name}: {stages} stages, of {owner}")
        if train.seawater != design.seawater:
            is_asked = any(signal.doubts for signal in train.signals.values())
            (said if is_asked else silent).append(f"{train.name}: the kind of water")
        owners.append(owner)
        for place, signal in train.signals.items():
            whose, point, unit = made.truth.get(signal.tags[0], (None, None, None))
            alike = point == (0, "", "temperature") or point == (0, "feed", "conductivity")
            fits = point and _same(_point_of(place, stages, design.stages), point, design)
            if not (fits and len(signal.tags) == 1 and (whose == owner or alike)):
                is_asked = train.doubts or {*signal.doubts} - {UNIT_DOUBT}
                (said if is_asked else silent).append(f"{place} is not {signal.tags}")
            elif signal.unit != unit:
                (said if UNIT_DOUBT in signal.doubts else silent).append(f"{signal.tags} in {unit}")
    for tag, (_, point, _) in made.truth.items():
        if tag not in used and point.quantity not in ("recovery", "ph"):
            is_listed = tag in guess.left_over
            (said if is_listed else silent).append(f"{tag} is left: {guess.left_over.get(tag)}")
    asks = any(t.doubts or any(s.doubts for s in t.signals.values()) for t in guess.trains)
    outcome = SILENT if silent else ASKED if said else ASKED_RIGHT if asks else RIGHT
    return outcome, silent or said


def trial(styles, seeds, folder, trick="plain"):
    """A row for each export: its style, seed, outcome and faults."""
    rows = []
    for number, style in enumerate(styles):
        for seed in seeds:
            made = made_export(style, seed, trick)
            rows.append(
                (style.name, seed, *judge(made, guessed(made, folder / f"{number}-{seed}")))
            )
    return pd.DataFrame(rows, columns=["style", "seed", "outcome", "faults"])
