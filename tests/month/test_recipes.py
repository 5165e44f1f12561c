"""Recipes: from the log and from work orders to events, and their comparison."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t

from tests.pipeline.planted import readings, write_plant
from twin.membranes.events.orders import Order, events_of, merge_orders
from twin.review.recipes import compare_recipes

DAY = date(2024, 3, 1)


@pytest.mark.parametrize(
    ("description", "recipe"),
    [
        ("CIP, recipe B2", "B2"),
        ("Acid CIP (Recipe: Citric 2.5 %), stage 1", "Citric 2.5 %"),
        ("CIP recipe = EDTA  + caustic. Went well", "EDTA + caustic"),
        ("Limpieza química de membranas, receta 7", "7"),
        ("CIP, recipe as usual", None),
        ("CIP with a recipe a bit stronger", None),
    ],
)
def test_an_orders_text_names_its_recipe(description, recipe):
    (event,) = events_of(Order("1", DAY, DAY, description), [7])
    assert event.recipe == recipe


def test_orders_of_one_job_join_their_recipes():
    orders = [Order(name, DAY, DAY, "CIP", recipe=name) for name in ("A", "", "B", "A")]
    (event,) = merge_orders(e for order in orders for e in events_of(order, [7]))
    assert event.recipe == "A + B"


def test_a_recipe_reaches_the_events_from_a_column_and_from_the_log(tmp_path, rotwin, query):
    folder = write_plant(tmp_path / "plant", readings(days=6))
    (folder / "orders.txt").write_text(
        "WO,Asset,Date,Description,CIP recipe\n1,A,2024-01-21,CIP,P3\n"
    )
    with (folder / "plant.toml").open("a") as settings:
        settings.write('[[sources]]\nname = "cmms"\nkind = "work_orders"\npath = "orders.txt"\n')
    entry = ["log", folder, "--train", "A", "--day", "2024-01-24", "--recipe", " Citric "]
    assert "Only a cleaning" in rotwin(*entry, "--action", "replacement").stderr
    assert "(recipe Citric)" in rotwin(*entry, "--action", "C1").stdout
    assert rotwin("refresh", folder).exit_code == 0
    assert list(query(folder, "FROM maintenance_events").recipe) == ["P3", "Citric"]


def cleanings(rng, gain, counts=((8, 2), (2, 8))):
    """The easy train regains 20 % and mostly has A. The hard one regains 5 % and mostly has B."""
    rows = [
        (place, recipe, level + gain * (recipe == "B") + rng.normal(0, 0.01))
        for (place, level), own in zip((("easy", 0.2), ("hard", 0.05)), counts, strict=True)
        for recipe, count in zip("AB", own, strict=True)
        for _ in range(count)
    ]
    rows = pd.DataFrame(rows, columns=["place", "recipe", "permeability_regained"])
    return rows.assign(npd_removed=np.nan, run_days=np.nan)


def test_a_recipe_does_not_win_by_its_train_and_the_interval_is_that_of_least_squares():
    rows = cleanings(np.random.default_rng(0), 0.02)
    rows["run_days"] = np.where(rows.recipe == "B", 150, 100) * np.exp(rows.permeability_regained)
    found = compare_recipes(rows).set_index(["quantity", "recipe"])
    a, b = found.loc["permeability_regained"].itertuples()
    assert b.value < a.value and (a.verdict, b.verdict) == ("worse", "better")

    design = np.c_[rows.recipe == "B", rows.place == "easy", np.ones(20)]
    (effect, *_), (squares,), *_ = np.linalg.lstsq(design, rows.permeability_regained)
    error = np.sqrt(squares / 17 * np.linalg.inv(design.T @ design)[0, 0])
    assert (b.difference_low, b.difference_high) == pytest.approx(
        t.interval(0.9, 17, effect, error)
    )
    assert found.difference["run_days", "B"] == pytest.approx(1.5 * np.exp(effect) - 1)


def test_too_few_cleanings_or_no_shared_stage_give_no_verdict():
    rng = np.random.default_rng(1)
    few, apart = (
        compare_recipes(cleanings(rng, 0.1, counts))
        for counts in ([(5, 2), (0, 0)], [(5, 0), (0, 5)])
    )
    assert set(few.verdict) == {"too few to tell"} and list(few.low.isna()) == [False, True]
    assert set(apart.verdict) == {"nothing to compare with"}


def test_the_demos_show_the_planted_difference_and_no_other(refreshed, query):
    sql = "FROM recipe_results WHERE quantity = 'npd_removed'"
    soaked = query(refreshed("demo"), sql).set_index("recipe").verdict
    assert soaked["Bisulphite + Two-step"] == "better"
    alike = query(refreshed("demo-brackish"), "FROM recipe_results").verdict
    assert len(alike) == 12 and not {"better", "worse"} & set(alike)
