"""From results to a train's saturation, on an invented plant that is refreshed in a second."""

from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import twin
from tests.benchmarks.set_point_plants import write_plant
from twin.errors import UserError
from twin.membranes.fouling.causes import SCALE
from twin.membranes.fouling.diagnosis import Diagnosis
from twin.physics import boron, sheets
from twin.physics.march import Bank
from twin.physics.train import Duty, Membranes, operate
from twin.physics.water import SODIUM_CHLORIDE, Water
from twin.pipeline.chemistry.analyses import solve_analyses
from twin.pipeline.chemistry.diagnoses import with_mineral
from twin.pipeline.chemistry.points import feed_point
from twin.pipeline.refresh import refresh
from twin.pipeline.setup.analyses import add_analysis
from twin.plant import load_plant

STEPS = {"ingest", "condense", "tags", "analyses", "normalise", "scaling"}
WATER = {"Ca": 70, "Mg": 25, "Na": 440, "Cl": 700, "SO4": 110, "alkalinity": 125, "pH": 7.2}


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder = tmp_path_factory.mktemp("analyses")
    write_plant(folder, "gentle", 0)
    return load_plant(folder)


def job_with(plant, table):
    return SimpleNamespace(plant=plant, table=lambda name: table, once=lambda key, make: make())


def solved(plant, *samples):
    rows = [
        ("RO feed", pd.Timestamp(2024, month, 1), name, float(value), False)
        for month, sample in enumerate(samples, 1)
        for name, value in sample.items()
    ]
    table = pd.DataFrame(rows, columns=["point", "day", "analyte", "value", "below_detection"])
    result = solve_analyses(job_with(plant, table), "plant")
    return result.tables["feed_analyses"], {each.kind: each for each in result.findings}


def test_an_analysis_that_does_not_balance_is_named_and_not_used(plant):
    rows, found = solved(plant, WATER, {"Ca": 75}, WATER | {"Na": 44})
    assert rows["in_use"].tolist() == [True, True, False]
    assert rows["sodium_mg_l"].tolist() == [440, 440, 44]
    assert "53% out of balance (7.5 meq/L of cations, 24.5 of anions)" in found["lab_check"].message
    assert "lack barium, strontium, fluoride, silica" in found["minerals_left_out"].message


def test_conductivity_is_checked_against_a_standard_solution(plant):
    """0.01 mol/L of potassium chloride has 1,413 uS/cm (ISO 7888)."""
    standard = dict.fromkeys(WATER, 0) | {"K": 391, "Cl": 354.5, "pH": 7}
    rows, found = solved(plant, standard | {"conductivity": 14_130})
    assert rows["calculated_us_cm"].item() == pytest.approx(1413, rel=0.02)
    assert "but 14,130 was measured" in found["lab_check"].message
    assert rows["tds_per_conductivity"].item() == pytest.approx(745.5 / 1413, rel=0.02)


@pytest.mark.parametrize(
    ("points", "chosen"),
    [
        (["Well 2"], "Well 2"),
        (["Permeate", "UF feed", "RO Feed"], "RO Feed"),
        (["Well 1", "Well 2"], None),
        (["Permeate"], None),
    ],
)
def test_the_feed_is_found_among_the_sample_points_or_asked_for(plant, points, chosen):
    assert feed_point(plant, plant.trains[0], points) == chosen


@pytest.mark.parametrize(
    ("silica", "calcite", "mineral", "chemistry", "confidence"),
    [(0.3, 1.0, "silica", "alkaline", 0.8), (-0.2, 1.0, "calcite", "acid", 0.8),
     (-0.2, -0.1, None, "acid", 0.4)],
)  # fmt: skip
def test_scale_is_named_or_doubted(plant, silica, calcite, mineral, chemistry, confidence):
    table = pd.DataFrame(
        {"mineral": ["silica", "calcite"], "wall_saturation_index": [silica, calcite]}
    ).assign(train="RO", day=pd.Timestamp("2024-01-05"), limit_index=[0.18, 1.8], limit_basis="x")
    record = SimpleNamespace(name="RO", day=lambda n: date(2024, 1, 1 + n))
    found = with_mineral(job_with(plant, table), record, Diagnosis(0, 9, True, 2, SCALE, 0.8, ""))
    assert (found.cause.mineral, found.cause.chemistry) == (mineral, chemistry)
    assert found.confidence == confidence


@pytest.mark.slow
def test_a_typed_analysis_gives_each_days_saturation_at_its_ph_and_conductivity(tmp_path):
    write_plant(tmp_path, "gentle", 0, lab=False)
    log = pd.read_csv(tmp_path / "log.csv")
    log.assign(PH=np.where(log.index < 450, 7.2, 6.6)).to_csv(tmp_path / "log.csv", index=False)
    settings = tmp_path / "plant.toml"
    signal = 'elements = 7\nsignals.feed_ph = { tag = "PH" }'
    settings.write_text(settings.read_text().replace("elements = 7", signal))
    before = settings.read_text()
    typed = {name: str(value) for name, value in WATER.items()} | {"Ba": "<0,02", "F": " "}
    with pytest.raises(UserError, match='sodium is "1,440"'):
        add_analysis(tmp_path, date(2022, 6, 1), "RO feed", typed | {"Na": "1,440"})
    assert settings.read_text() == before
    add_analysis(tmp_path, date(2022, 6, 1), "RO feed", typed)
    assert not refresh(tmp_path, only=STEPS).failures

    published = twin.open_plant(tmp_path)
    daily = published.table("train_daily").set_index("day")
    rows = published.table("scaling_daily").set_index(["day", "mineral"])["saturation_index"]
    for day in (daily["feed_us_cm"][:450].idxmax(), daily["feed_us_cm"][:450].idxmin()):
        strength = (daily["feed_us_cm"][day] / daily["feed_us_cm"]["2022-06-01"]) ** 1.05
        water = {n: strength * v for n, v in (WATER | {"Ba": 0.01}).items()} | {"pH": 7.2}
        exact = twin.saturation(water, *daily.loc[day, ["recovery", "temperature_c"]])
        assert rows[day].to_dict() == pytest.approx(exact["saturation_index"].to_dict(), abs=0.06)
    calcite = rows.xs("calcite", level="mineral")
    assert 0.6 < calcite.iloc[85:450].mean() - calcite.iloc[450:815].mean() < 1


def test_an_element_at_its_test_conditions_gives_its_boron_rejection_back():
    sheet = sheets.DataSheet(37, 28, 0.998, 55, 32_000, 0.08)
    a, b = sheets.permeabilities(sheet)
    membranes = Membranes((Bank(1, 1, 37),), [a], [b], [0.5], [28.0])
    run = operate(membranes, Duty(Water(0.5, SODIUM_CHLORIDE), 32_000, 0.08, 28 / 24))
    passing = [boron.boron_permeability_lmh(sheet, 0.92)]
    at_ph_8, at_ph_9 = (
        boron.permeate_boron_mg_l(run, 5, share, passing)
        for share in (boron.TEST_BORATE_SHARE, 0.6)
    )
    assert at_ph_8 == pytest.approx(5 * 0.08, rel=0.01)
    assert at_ph_9 == pytest.approx(at_ph_8 * 0.4 / 0.87, rel=0.01)
