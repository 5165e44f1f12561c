"""What orders say in seven languages, against the model-labelled texts of descriptions.txt."""

import tomllib
import unicodedata
from dataclasses import replace
from datetime import date, timedelta
from importlib.resources import files
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from twin.membranes.actions import ACTIONS
from twin.membranes.events.orders import Order, events_of, merge_orders, witnessed
from twin.membranes.events.record import Event, Verdict
from twin.membranes.events.vocabulary import ROLES
from twin.plant.maintenance import Maintenance

DAY = date(2025, 3, 10)


def labelled():
    label = ""
    for line in Path(__file__).with_name("descriptions.txt").read_text("utf-8").splitlines():
        if line.startswith("["):
            label = line.strip("[]")
        elif not line.startswith("#"):
            yield from ((text, label) for text in line.split(" | "))


LABELLED = dict(labelled())


def label_of(description="", elements=(7, 7, 7), settings=None, **cells):
    wording = Maintenance.model_validate(settings or {}).wording
    events = events_of(Order("1", DAY, DAY, description, **cells), elements, wording)
    if not events or events[0].doubtful:
        return "doubtful" if events else "none"
    stages = [str(event.stage) for event in events if event.stage]
    return " ".join([events[0].action, events[0].chemistry or "-", *stages]).removesuffix(" -")


def without_accents(text):
    return "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))


SPELLINGS = (
    str.upper,
    str.lower,
    without_accents,
    lambda text: unicodedata.normalize("NFD", text),
    lambda text: text.replace("ä", "ae").replace("ü", "ue").replace("ß", "ss"),
    lambda text: text.replace("'", "\N{RIGHT SINGLE QUOTATION MARK}"),
    lambda text: text.replace(" - ", " \N{EN DASH} "),
    lambda text: f" {text}. ",
    lambda text: f"WO 4711: {text}",
)


def test_each_text_has_its_label():
    assert {t: label_of(t) for t in LABELLED if label_of(t) != LABELLED[t]} == {}


@given(st.lists(st.sampled_from(SPELLINGS), min_size=1, max_size=3, unique=True), st.randoms())
def test_the_label_holds_however_the_text_is_typed(spellings, random):
    for text in random.sample(sorted(LABELLED), 10):
        typed = text
        for spell in spellings:
            typed = spell(typed)
        assert (typed, label_of(typed)) == (typed, LABELLED[text])


@given(st.lists(st.sampled_from(" ".join(LABELLED).split()) | st.text(max_size=4), max_size=12))
def test_any_text_gives_known_actions_on_stages_that_exist(words):
    events = merge_orders(events_of(Order("1", DAY, DAY, " ".join(words)), (7, 7)))
    assert all(e.stage in (None, 1, 2) and (e.doubtful or e.action in ACTIONS) for e in events)


def test_the_word_lists_use_only_known_roles():
    for path in files("twin.membranes.events").joinpath("words").iterdir():
        assert tomllib.loads(path.read_text("utf-8")).keys() <= {*ROLES, "compounds"}


@pytest.mark.parametrize(
    ("cells", "label"),
    [
        ({"description": "CIP", "stage": "2", "chemistry": "Citric"}, "C1 acid 2"),
        ({"description": "Acid CIP stage 1", "stage": "2nd"}, "C1 acid 2"),
        ({"description": "CIP", "stage": "all", "chemistry": "pH 11.5"}, "C1 alkaline"),
        ({"description": "Acid CIP stage 2", "action": "c2"}, "C2 acid 2"),
        ({"action": "Replacement", "stage": "Stage 3"}, "replacement - 3"),
        ({"description": "CIP", "action": "none"}, "none"),
        ({"description": "High dP", "work_done": "Caustic wash"}, "C1 alkaline"),
        ({"description": "Cleaning", "remarks": "Membranes washed with HCl"}, "C1 acid"),
        ({"description": "Leak", "remarks": "CIP last week"}, "doubtful"),
        ({"description": "Paint CIP skid", "type": "CIP"}, "none"),
        ({"type": "Limpieza química"}, "C1"),
        ({"description": "Replace all stage 2 membranes", "elements": (7,)}, "permutation"),
        ({"description": "Acid CIP stage 2", "elements": (7,)}, "C1 acid"),
    ],
)
def test_other_cells_tell_what_the_description_does_not(cells, label):
    assert label_of(**cells) == label


@pytest.mark.parametrize(
    ("settings", "text", "label"),
    [
        ({"words": {"acid": ["Kleen MCT103"]}}, "Washed with kleen MCT103", "C1 acid"),
        ({"words": {"part": "mezzanine"}}, "Clean train 2 mezzanine", "none"),
        ({"words": {"clean": "czyszcz*"}}, "Czyszczenie membran", "C1"),
        ({"C1": "^spa day"}, "Spa day, stage 2", "C1 - 2"),
        ({"C1": "^spa day"}, "CIP", "none"),
        ({"C1": "limpieza"}, "Limpieza", "C1"),
        ({"C1": r"\bCIP\b"}, "Replace CIP pump seal", "none"),
        ({"C1": "spa"}, "Replace lead elements", "permutation"),
        ({"C1": "spa", "soak": "tub"}, "Tub and spa", "C2"),
        ({"ignore": "contractor"}, "CIP by contractor", "none"),
        ({"permutation": []}, "Replace all membranes", "none"),
    ],
)
def test_a_plant_s_own_words_and_patterns(settings, text, label):
    assert label_of(text, settings=settings) == label


def test_a_misspelt_role_is_named():
    with pytest.raises(ValidationError, match='Did you mean "acid"'):
        Maintenance.model_validate({"words": {"acids": "x"}})


def test_orders_on_different_stages_stay_apart_and_two_agents_make_neither():
    acid, alkaline = (Event(DAY, DAY, "C1", stage=1, chemistry=c) for c in ("acid", "alkaline"))
    merged = merge_orders([acid, alkaline, replace(acid, stage=2)])
    assert [(e.stage, e.chemistry) for e in merged] == [(1, None), (2, "acid")]


def test_a_doubtful_order_stands_on_the_readings_or_on_a_person_s_word():
    (order,) = events_of(Order("7", DAY, DAY, "Cleaning"), (7, 7))
    soon, late = (DAY + timedelta(days) for days in (2, 20))
    seen, other = (
        Event(d, d, "correction", None, "detected", "a fall", stage=2) for d in (soon, late)
    )

    assert witnessed([order], [other], [], []) == ([other], [order])
    (event,), undecided = witnessed([order], [seen], [], [])
    assert (event.day, event.action, event.origin, event.stage) == (DAY, "C1", "logged", 2)
    assert not event.doubtful
    assert not undecided
    (event,), _ = witnessed([order], [], [], [Verdict(DAY, True, "C2")])
    assert (event.action, event.confirmed) == ("C2", True)
    assert witnessed([order], [], [], [Verdict(DAY, False)]) == ([], [])
    assert witnessed([order], [], [Event(DAY, DAY, "C1")], []) == ([], [])


@pytest.mark.parametrize(
    ("remarks", "label"),
    [("Cancelled", "doubtful"), ("no se pudo", "doubtful"), ("pump repair postponed", "C1")],
)
def test_a_remark_may_put_the_work_in_doubt(remarks, label):
    assert label_of("CIP", remarks=remarks) == label
