"""Planted patterns, of other proportions than the product's own, from makers' tables."""

import pytest

from tests.membranes.plants import day
from tests.membranes.trains import ramp, step, train
from twin.membranes.events.assess import assess
from twin.membranes.fouling.diagnosis import diagnose


def worsened(**factors):
    return {name: ramp(0, 364, factor) for name, factor in factors.items()}


def told(record, sudden=False):
    found = diagnose(assess(record))
    return [(each.cause.name, each.stage) for each in found if each.sudden == sudden]


@pytest.mark.parametrize("middle", [0, 1])
@pytest.mark.parametrize(
    ("first", "last", "cause"),
    [
        ({}, worsened(permeability=0.7, salt=1.25, npd=1.04), "scale"),
        (worsened(npd=1.7, permeability=0.95), worsened(npd=1.1), "biofouling"),
        (worsened(npd=1.3, permeability=0.85, salt=1.08), {}, "colloids"),
    ],
)
def test_a_foulant_is_named_with_its_stage(first, last, cause, middle):
    stage = 2 + middle if cause == "scale" else 1
    assert told(train(first, *[{}] * middle, last)) == [(cause, stage)]


def test_organics_are_on_all_stages():
    record = train(worsened(permeability=0.8), worsened(permeability=0.85))
    assert told(record) == [("organics", None)]


@pytest.mark.parametrize(
    "stages",
    [
        [{}, {}],
        [{}, worsened(npd=1.5)],
        [worsened(npd=1.5) | {"permeability": None, "salt": None}],
    ],
    ids=["no change", "no usual pattern", "NPD alone"],
)
def test_what_fits_no_cause_or_several_is_unknown(stages):
    assert [cause for cause, _ in told(train(*stages))] == ["unknown"]


@pytest.mark.parametrize(
    ("first", "last", "fault"),
    [
        ({}, {"salt": step(200, 1.6)}, ("seal_leak", 2)),
        ({"salt": ramp(200, 205, 2), "permeability": ramp(200, 205, 1.1)}, {}, ("oxidation", 1)),
        ({"salt": step(200, 1.6)}, {"salt": step(200, 1.6)}, ("unknown", None)),
    ],
)
def test_a_sudden_fault_is_named_within_ten_days_and_stays_out_of_its_run(first, last, fault):
    record = train(first, last)
    assert told(record.until(day(210)), sudden=True) == told(record, sudden=True) == [fault]
    assert told(record) == [("unknown", None)]


def test_the_evidence_gives_the_planted_changes():
    (found,) = diagnose(assess(train({}, worsened(permeability=0.8, salt=1.3), noise=1e-4)))
    assert found.evidence == (
        "Over 365 days, in stage 1 all was level; in stage 2 salt passage rose 30 %, "
        "permeability fell 20 % and NPD was level."
    )


def test_salt_that_comes_with_a_cleanings_flow_is_no_leak():
    stage = {"permeability": ramp(0, 200, 0.5) * step(200, 2), "salt": step(200, 1.6)}
    assert told(train(stage, cleaned=[200]), sudden=True) == [("unknown", None)]
