"""Headings that mislead, over the readings of a sound train. The oracle is the planted train."""

import numpy as np
import pytest

from twin.guess import Column, guess_plant

# By signal: a plain heading, and what a brackish and a seawater train read.
PLAIN = {
    "feed_pressure": ("Feed pressure (bar)", 15.1, 56.2),
    "concentrate_pressure": ("Concentrate pressure (bar)", 13.6, 54.7),
    "permeate_flow": ("Permeate flow (m3/h)", 30, 140),
    "concentrate_flow": ("Concentrate flow (m3/h)", 29, 177),
    "feed_conductivity": ("Feed conductivity (uS/cm)", 2400, 54_000),
    "permeate_conductivity": ("Permeate conductivity (uS/cm)", 29, 280),
    "temperature": ("Temperature (°C)", 17, 17),
}


def guess(changes, seawater=False):
    """Each of `changes` is a heading with its signal, and its level unless that is the plain one.
    A signal of None is a decoy; a heading of None takes a signal away."""
    plant = {signal: (name, levels[seawater]) for signal, (name, *levels) in PLAIN.items()}
    for number, (name, signal, *level) in enumerate(changes):
        plant[signal or number] = name, level[0] if level else plant[signal][1]
    noise = np.random.default_rng(0).normal
    wander = noise(1, 0.005, 30)
    named = {signal: each for signal, each in plant.items() if each[0]}
    columns = [Column(n, None, level * wander * noise(1, 1e-3, 30)) for n, level in named.values()]
    found = guess_plant(columns[::-1])
    (train,) = found.trains
    placed = {f"{stage or ''}{name}": s.tags[0] for (stage, name), s in train.signals.items()}
    expected = {signal: name for signal, (name, _) in named.items() if isinstance(signal, str)}
    doubts = [*train.doubts, *(doubt for s in train.signals.values() for doubt in s.doubts)]
    return placed, expected, doubts, train


def renamed(**headings):
    return [(name, signal) for signal, name in headings.items()]


def supply(name, true, bar=3.7):
    return [(true, "feed_pressure"), (name, None, bar)]


def after_valve(name, true):
    return [(true, "concentrate_pressure"), (name, None, 1.1)]


def stages(*gauges):
    """Those of a train at 78 % recovery."""
    return [("Concentrate flow (m3/h)", "concentrate_flow", 8.5), *gauges]


def between(name):
    return stages((name, "1concentrate_pressure", 14.3))


SETTLED = [
    supply("Feed pressure (bar)", "Membrane pressure (bar)"),
    supply("Inlet pressure (bar)", "System pressure (bar)", 5.2),
    supply("RO feed pressure (bar)", "Pump pressure (bar)"),
    supply("Feed water pressure (bar)", "Operating pressure (bar)", 2),
    supply("Feed pressure (bar)", "HP pump outlet (bar)"),
    supply("Prefilter outlet pressure (bar)", "Vessel pressure (bar)"),
    after_valve("Concentrate pressure (bar)", "Membrane outlet pressure (bar)"),
    after_valve("Reject pressure (bar)", "Last vessel pressure (bar)"),
    after_valve("Brine pressure (bar)", "Pressure before control valve (bar)"),
    after_valve("Drain pressure (bar)", "Back pressure (bar)"),
    renamed(feed_conductivity="Feed (µS)", permeate_conductivity="Permeate (µS)"),
    renamed(feed_conductivity="Raw uS", permeate_conductivity="Product uS"),
    renamed(feed_conductivity="In [µS]", permeate_conductivity="Out [µS]"),
    renamed(
        feed_conductivity="Cartridge outlet conductivity (uS/cm)",
        temperature="Cartridge outlet temperature (°C)",
    ),
    renamed(feed_conductivity="Post filter EC (uS/cm)", temperature="Filter outlet temp (°C)"),
    renamed(feed_conductivity="Pump suction cond. (uS/cm)", temperature="Feed tank temp (°C)"),
    [("Final product conductivity (uS/cm)", None, 370)],
    [("Treated water conductivity (uS/cm)", None, 250)],
    [("Product tank conductivity (uS/cm)", None, 60)],
    [("Daily permeate flow (m3/h)", None, 600), ("Feed flow (m3/h)", "feed_flow", 59)],
    [("Permeate flow today (m3/h)", None, 400)],
    [("Feed pH", "feed_ph", 7.1), ("Permeate pH", None, 5.9)],
    [
        *renamed(feed_conductivity=None, permeate_conductivity=None),
        *(("TDS in (ppm)", "feed_tds", 1440), ("TDS out (ppm)", "permeate_tds", 17)),
    ],
    [
        *renamed(feed_conductivity=None, permeate_conductivity=None),
        *(("Raw water (mg/L)", "feed_tds", 1440), ("Product (mg/L)", "permeate_tds", 17)),
        ("Raw water silica (mg/L)", None, 30),
    ],
    [("Feed TDS (ppm)", None, 1440), ("Permeate TDS (ppm)", None, 15)],
    between("Stage 1-2 pressure (bar)"),
    between("Pressure between stages 1 and 2 (bar)"),
    between("1st to 2nd stage pressure (bar)"),
    between("Array 1/2 pressure (bar)"),
    between("Stage 1 to stage 2 (bar)"),
    between("S1-S2 pressure (bar)"),
    [("1st stage pressure (bar)", "feed_pressure"), *between("2nd stage pressure (bar)")],
    [("Bank 1 (bar)", "feed_pressure"), *between("Bank 2 (bar)")],
    [("Stage 2 pressure (bar)", "concentrate_pressure"), *between("Stage 1 pressure (bar)")],
    stages(("2nd Stage Feed (bar)", "2feed_pressure", 14.3)),
    stages(
        ("2nd Stage Feed (bar)", "2feed_pressure", 19),
        ("Interstage (bar)", "1concentrate_pressure", 14.3),
        ("Concentrate pressure (bar)", "concentrate_pressure", 18),
    ),
    [("Recycle flow (m3/h)", "recycle_flow", 20), ("Feed flow (m3/h)", "feed_flow", 59)],
]
ON_SEAWATER = [
    renamed(
        concentrate_pressure="Brine pressure to ERD (bar)",
        concentrate_flow="Brine flow to ERD (m3/h)",
    ),
    renamed(
        concentrate_pressure="Reject pressure to energy recovery (bar)",
        concentrate_flow="Pressure exchanger brine flow (m3/h)",
    ),
    [("Turbine inlet pressure (bar)", "concentrate_pressure"), ("Brine pressure (bar)", None, 0.8)],
    [
        ("PX brine inlet pressure (bar)", "concentrate_pressure"),
        ("PX brine outlet pressure (bar)", None, 1.5),
    ],
    [
        ("ERD HP inlet pressure (bar)", "concentrate_pressure"),
        ("ERD HP outlet pressure (bar)", None, 53.9),
    ],
    supply("Seawater pressure (bar)", "Membrane pressure (bar)"),
    [("HP pump flow (m3/h)", None, 143), ("ERD feed flow (m3/h)", None, 174)],
]


@pytest.mark.parametrize(
    ("changes", "seawater"),
    [*((each, False) for each in SETTLED), *((each, True) for each in ON_SEAWATER)],
    ids=lambda each: "/".join(str(c[0]) for c in each[-2:]) if isinstance(each, list) else "",
)
def test_what_the_readings_settle_is_right_and_not_asked(changes, seawater):
    placed, expected, doubts, _ = guess(changes, seawater)
    assert (placed, doubts) == (expected, [])


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        (
            renamed(
                feed_pressure="Brine pressure (bar)", concentrate_pressure="Feed pressure (bar)"
            ),
            "names another stream",
        ),
        (
            [("Feed pressure (bar)", "feed_pressure", 3.7), (None, "concentrate_pressure")],
            "feed pressure would be 3.7 bar",
        ),
        ([("Feed conductivity (uS/cm)", "feed_conductivity", 24_000)], "osmotic"),
        ([("Product conductivity (uS/cm)", "permeate_conductivity", 500)], "salt would pass"),
        (renamed(permeate_conductivity="Product tank EC (uS/cm)"), "make sure"),
        (
            [("RO EC (uS/cm)", "permeate_conductivity"), ("Product EC (uS/cm)", None, 370)],
            "might be this signal",
        ),
        (renamed(concentrate_flow="FT-102 (m3/h)"), "only suggest"),
        (renamed(feed_conductivity="UF filtrate conductivity (uS/cm)"), "make sure"),
        ([("Concentrate pressure (bar)", "concentrate_pressure", 11.3)], "limit of a stage"),
        (stages(("2nd Stage Feed", "2feed_pressure", 14.3)), "no unit"),
        ([("Recycle flow (m3/h)", "recycle_flow", 20)], "return to the feed"),
    ],
)
def test_what_stays_implausible_is_a_question(changes, doubt):
    placed, expected, doubts, _ = guess(changes)
    assert placed == expected
    assert doubt in " ".join(doubts)


def test_a_feed_meter_after_the_recycle_is_told_by_the_balance():
    changes = [("Recycle flow (m3/h)", "recycle_flow", 20), ("Feed flow (m3/h)", "feed_flow", 79)]
    placed, expected, doubts, train = guess(changes)
    assert (placed, doubts, train.feed_includes_recycle) == (expected, [], True)


@pytest.mark.parametrize(("concentrate_m3h", "allowance"), [(29, 0), (8.5, 1.2), (4, 1.6)])
def test_a_high_recovery_takes_stages_that_have_their_own_drop(concentrate_m3h, allowance):
    changes = [("Reject flow (m3/h)", "concentrate_flow", concentrate_m3h)]
    *_, train = guess([*changes, ("Reject pressure (bar)", "concentrate_pressure", 12.7)])
    assert train.npd_allowance_bar == allowance
