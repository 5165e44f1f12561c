"""A small simulated plant that goes through every step, and a way to compare warehouses."""

from datetime import date

import pandas as pd

from twin.demo import Fault, write_plant
from twin.store.warehouse import connect

END = date(2025, 11, 3)
POLICY = """\
description = "Two cleanings a year"

[[actions]]
action = "C2"
on = ["03-01", "07-01"]
"""


def small_plant(folder, seed=0, trains=1, pumps=0, years=0.4):
    leak = Fault("salt_passage", "RO-01", date(2025, 10, 28), END, 0.6)
    write_plant(folder, seed, trains, pumps, years, END, faults=[leak])
    with (folder / "plant.toml").open("a") as settings:
        settings.write("\n[planning]\nhorizon_years = 1\nmembers = 20\n")
    (folder / "policies").mkdir()
    (folder / "policies/twice.toml").write_text(POLICY)
    return folder


def take_rows(folder, since):
    """Take the rows from a day on out of the plant's export: the header, and those rows."""
    export = folder / "historian/2025.csv"
    header, *rows = export.read_text().splitlines(keepends=True)
    export.write_text(header + "".join(row for row in rows if row < str(since)))
    return header, [row for row in rows if row >= str(since)]


def tables(folder):
    """Everything published, the readings included, but for the log of runs."""
    with connect(folder) as database:
        names = [name for (name,) in database.execute("SHOW TABLES").fetchall() if name != "runs"]
        return {name: database.sql(f'FROM "{name}"').to_arrow_table() for name in names}


def assert_same(actual, expected, but=()):
    """To the last bit, and with the rows in the same order."""
    assert actual.keys() == expected.keys()
    for name in ("readings", "train_daily", "element_wear", "projections", "findings"):
        assert len(expected[name]), f"{name} is empty, so comparing it proves nothing"
    for name in sorted(expected.keys() - set(but)):
        if not actual[name].equals(expected[name]):  # which is quick, but does not say where
            frames = actual[name].to_pandas(), expected[name].to_pandas()
            pd.testing.assert_frame_equal(*frames, check_exact=True, obj=name)


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
