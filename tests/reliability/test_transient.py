import math

import numpy as np
import pytest

from tests.reliability.event_simulation import first_outage, is_up, simulate
from twin.reliability import Design, Subsystem, curves, indices, steady_state
from twin.reliability.frozen import joint_states
from twin.reliability.steady import mttf_days
from twin.reliability.transient import generator, series_mttf_days

RUNS = 3000
DAYS = [0.5, 2, 5, 12]
HOT = Subsystem("hot", 4, 2, 0.25, 0.6, "hot", crews=2, runs_short=True)
COLD = Subsystem("cold", 3, 2, 0.3, 0.7, "cold")
SINGLE = Subsystem("single", 1, 1, 0.15, 0.3)


def plant_curves(design, days):
    return curves(design, days).query("subsystem == 'plant'")


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        Design((HOT,)),
        Design((COLD,)),
        Design((HOT, COLD, SINGLE)),
        Design((HOT, COLD, SINGLE), "frozen"),
    ],
    ids=["hot", "cold", "independent", "frozen"],
)
def test_curves_agree_with_an_event_simulation(design):
    repaired = [simulate(design, DAYS[-1], seed) for seed in range(RUNS)]
    left_alone = [simulate(design, DAYS[-1], seed, repairs=False) for seed in range(RUNS)]

    def up_at(events, day):
        return is_up(design, [failed for time, failed in events if time <= day][-1])

    for row in plant_curves(design, DAYS).to_dict("records"):
        day = row["days"]
        for name, outcomes in {
            "availability": [up_at(events, day) for events in repaired],
            "reliability_with_repair": [first_outage(design, e) > day for e in repaired],
            "reliability": [first_outage(design, e) > day for e in left_alone],
            "all_units_reliability": [len(e) == 1 or e[1][0] > day for e in repaired],
        }.items():
            four_sigma = 4 * math.sqrt(row[name] * (1 - row[name]) / RUNS) + 1 / RUNS
            assert np.mean(outcomes) == pytest.approx(row[name], abs=four_sigma), (name, day)


def test_one_unit_follows_the_closed_forms_at_uneven_times():
    days = np.array([7, 0, 0.3, 7, 100])
    found = plant_curves(Design((SINGLE,)), days)
    exact = (0.3 + 0.15 * np.exp(-0.45 * days)) / 0.45
    assert found["availability"].to_numpy() == pytest.approx(exact, rel=1e-12)
    assert found["maintainability"].to_numpy() == pytest.approx(1 - np.exp(-0.3 * days))
    frozen = plant_curves(Design((SINGLE,), "frozen"), days)
    assert frozen["availability"].to_numpy() == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("while_down", ["independent", "frozen"])
def test_availability_settles_at_the_steady_state(while_down):
    design = Design((HOT, COLD, SINGLE), while_down)
    late = plant_curves(design, [5000])["availability"].item()
    assert late == pytest.approx(steady_state(design).availability, rel=1e-10)


def test_plant_mttf_solves_the_joint_first_passage_equations():
    a, b, c = (generator(s)[: s.spares + 1, : s.spares + 1] for s in (HOT, COLD, SINGLE))
    joint = np.kron(a, np.eye(2)) + np.kron(np.eye(3), b) + c.item() * np.eye(6)
    exact = np.linalg.solve(-joint, np.ones(6))[0]
    found = indices(Design((HOT, COLD, SINGLE)))["mttf_days"].iloc[-1]
    assert found == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize(
    "unit",
    [
        Subsystem("rare outages", 5, 2, 0.0024, 2.4, "cold", crews=2),
        Subsystem("no time to repair", 100, 1, 1.0, 1e-6, "cold"),
    ],
    ids=lambda unit: unit.name,
)
def test_the_area_under_survival_is_the_closed_form_mttf(unit):
    flawless = Subsystem("flawless", 1, 1, 0, 1)
    assert series_mttf_days([unit, flawless]) == pytest.approx(mttf_days(unit), rel=1e-8)


def test_a_frozen_plant_past_the_limit_leaves_out_one_curve_and_says_why():
    design = Design([Subsystem(f"s{n}", 3, 1, 0.01, 1) for n in range(12)], "frozen")
    assert joint_states(design) == 3**12 + 12 * 3**11
    table = curves(design)
    plant = table[table["subsystem"] == "plant"]
    assert plant["availability"].isna().all() and plant["reliability"].notna().all()
    assert "more than 50,000 states" in table.attrs["left_out"]
