"""Recipes: from the log and from work orders to events, and their comparison."""

from datetime import date

import pytest

from tests.pipeline.planted import readings, write_plant
from twin.membranes.events.orders import Order, events_of, merge_orders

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
