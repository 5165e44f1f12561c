"""Work orders into events. The descriptions and their actions are model-labelled."""

from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.membranes.events.orders import SOAK, action_described, layout_described, merge_orders
from twin.membranes.events.record import Event
from twin.membranes.layout import format_layout, parse_layout

DESCRIBED = {
    "C1": [
        "CIP",
        "RO CIP - high pH then low pH",
        "CIP high/low pH train 3",
        "High and low pH cleaning",
        "Hi pH / lo pH wash",
        "C.I.P. of stage 1",
        "Train CIP'd",
        "Clean-in-place",
        "Cleaning in place, quarterly",
        "Membrane cleaning",
        "Clean the RO membranes",
        "Chem clean",
        "Caustic wash",
        "CIP with new chemicals",
        "RO cleaning",
        "Inspect and clean membranes",
        "C1",
    ],
    "C2": [
        "SBS soak and CIP",
        "CIP after sodium bisulphite soak",
        "Bisulfite soak + high/low pH clean",
        "Enhanced CIP",
        "C2 cleaning",
        "CIP (C2)",
    ],
    SOAK: ["SMBS soak", "Soak in sodium metabisulfite", "Bi-sulphite soaking"],
    "C3": ["Lead element cleaned off-site", "Offsite cleaning of lead elements"],
    "permutation": [
        "Replace lead elements",
        "Membrane replacement",
        "Element rotation",
        "Replaced 2 lead membranes",
        "Change-out of membranes",
        "Membrane change out",
        "Reshuffle elements",
        "Permutation",
    ],
    "preservation": ["Preserve train", "Lay-up for winter", "SBS preservation"],
    None: [
        "",
        "Replace CIP pump seal",
        "CIP tank level sensor",
        "Repair CIP return valve",
        "Fix leak at valve on CIP",
        "Order CIP chemicals",
        "CIP postponed",
        "No CIP needed",
        "Pre-CIP sampling",
        "Clean sample panel and drain",
        "Leak at vessel end cap",
        "Probe vessels for conductivity",
        "Replace cartridge filter elements",
        "Replace elements in the cartridge filter",
        "Replace membrane o-rings",
        "Inspect membranes",
        "Municipal inspection of the recipient",
        "Tighten clamp C1-204",
        "Replace low pH probe",
    ],
}
SPELLINGS = (
    str,
    str.upper,
    str.lower,
    str.title,
    lambda text: f"  {text}.\r\n",
    lambda text: text.replace(" ", "  "),
    lambda text: text.replace(" ", "\N{NO-BREAK SPACE}"),
    lambda text: text.replace(" ", "_"),
)


@pytest.mark.parametrize(
    ("text", "action"), [(text, action) for action, texts in DESCRIBED.items() for text in texts]
)
def test_a_description_means_the_same_however_it_is_spelt(text, action):
    assert [action_described(spell(text)) for spell in SPELLINGS] == [action] * len(SPELLINGS)


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        ("Replace elements, 234N5678", "234N5678"),
        ("permutation (345678nn)", "345678NN"),
        ("Rotate elements, layout: 23456781", "23456781"),
        ("Replace elements, part 23456781", None),
        ("Replace elements in vessel 12N", None),
    ],
)
def test_a_layout_is_read_from_a_description(text, layout):
    assert layout_described(text, 8) == layout


@pytest.mark.parametrize(
    ("text", "cause"),
    [("2234N678", "element 2 twice"), ("234N567", "7 sockets"), ("234N5679", 'has "9"')],
)
def test_a_wrong_layout_says_why(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_layout(text, 8)


@given(st.permutations(range(8)), st.sets(st.integers(0, 7)), st.sampled_from(["", "-", ", "]))
def test_a_layout_survives_being_written(order, new, separator):
    layout = tuple(None if socket in new else socket for socket in order)
    assert parse_layout(separator.join(format_layout(layout)).lower(), 8) == layout


def order(action, first, last=None, layout=None):
    days = (date(2024, 1, 1) + timedelta(days=n) for n in (first, last or first))
    return Event(*days, action, layout)


@pytest.mark.parametrize(
    ("orders", "events"),
    [
        ([(SOAK, 0), ("C1", 1)], [("C2", 0, 1)]),
        ([("C1", 0), (SOAK, 0)], [("C2", 0)]),
        ([(SOAK, 0), ("C1", 30)], [("preservation", 0), ("C1", 30)]),
        ([("C1", 0), ("C1", 1)], [("C1", 0, 1)]),
        ([("C1", 0), ("C1", 2)], [("C1", 0), ("C1", 2)]),
        ([("C1", 0, 90), ("C1", 60)], [("C1", 0, 90), ("C1", 60)]),
        ([("permutation", 0, 3), ("permutation", 4, 7, "2N")], [("permutation", 0, 7, "2N")]),
        ([("permutation", 0, 6), ("C1", 7)], [("permutation", 0, 6), ("C1", 7)]),
    ],
)
def test_orders_of_one_job_are_one_event(orders, events):
    assert merge_orders([order(*each) for each in orders]) == [order(*each) for each in events]


@given(
    st.lists(st.tuples(st.sampled_from(["C1", "C2", SOAK, "C3"]), st.integers(0, 12)), max_size=8),
    st.randoms(),
)
def test_merging_ignores_the_order_of_rows_and_loses_no_day(logged, random):
    orders = [order(*each) for each in logged]
    events = merge_orders(orders)
    assert merge_orders(random.sample(orders, len(orders))) == events
    assert all(any(e.day <= each.day <= e.ended for e in events) for each in orders)
    assert len({(e.day, e.action) for e in events}) == len(events)
