"""The twin's steps and commands as a user meets them, on small plants with planted events."""

import numpy as np
import pytest

from tests.membranes.plants import day, refit, sawtooth, write_plant
from tests.support import assert_same_tables
from twin.membranes.fit.effects import build_history
from twin.membranes.fit.ensemble import METHODS, draw
from twin.membranes.fit.plant import fit_plant
from twin.pipeline.fit.load import load_fitted, load_open_loop
from twin.pipeline.fit.orders import logged_work
from twin.pipeline.fit.records import Inputs
from twin.pipeline.job import Job
from twin.store.tables.fit import TABLES

pytestmark = pytest.mark.slow

NPD = {"A": sawtooth(260, [(120, 0.5), (200, 0.7)]), "B": sawtooth(260, [(150, 0.3)], seed=1)}
ORDERS = [
    ("A", day(120), "CIP", "closed"),
    ("B", day(150), "Replace elements", "closed", "", "234N5678"),
]
DISMISSAL = f'[[cleanings]]\ntrain = "A"\nday = {day(200)}\ndecision = "dismiss"\n'


@pytest.fixture
def plant(tmp_path):
    return write_plant(tmp_path / "plant", NPD, ORDERS)


@pytest.fixture
def events(query):
    def listed(folder):
        rows = query(folder, "FROM maintenance_events ORDER BY train, day").itertuples()
        return [(row.train, (row.day.date() - day(0)).days, row.action) for row in rows]

    return listed


@pytest.fixture
def messages(query):
    sql = "SELECT asset || ': ' || message AS text FROM findings WHERE kind = ? ORDER BY 1"
    return lambda folder, kind: list(query(folder, sql, kind)["text"])


def tables(query, folder):
    return {table.name: query(folder, f"FROM {table.name} ORDER BY ALL") for table in TABLES}


def test_which_orders_become_events(tmp_path, events, messages):
    orders = [
        ("A", day(20), "Quarterly job", "closed", "c2"),
        ("A", day(40), "CIP", "cancelled"),
        ("CIP-PUMP", day(60), "CIP", "closed"),
        ("A", day(80), "CIP", "closed", "none"),
        ("A", day(100), "Spuelung", "closed"),
        ("A", day(120), "SBS soak", "closed"),
        ("A", day(121), "Spuelung", "closed"),
        ("A", day(140), "Replace elements", "closed"),
        ("A", day(160), "Spuelung Probe", "closed"),
        ("A", day(203), "Spuelung, after the last reading", "closed"),
    ]
    patterns = '[maintenance]\nC1 = ["sp(ü|ue)lung"]\nignore = "probe"\n'
    folder = write_plant(tmp_path, {"A": sawtooth(200)}, orders, patterns)
    assert refit(folder) == []
    assert events(folder) == [
        ("A", 20, "C2"),
        ("A", 100, "C1"),
        ("A", 120, "C2"),
        ("A", 140, "permutation"),
        ("A", 203, "C1"),
    ]
    assert len(messages(folder, "missing_layout")) == 1


def test_a_layout_with_an_element_twice_is_refused_and_the_twin_stays(plant, rotwin, query):
    refit(plant)
    before = tables(query, plant)
    orders = plant / "orders.csv"
    orders.write_text(orders.read_text().replace("234N5678", "224N5678"))
    result = rotwin("refresh", plant)
    assert result.exit_code == 1
    said = " ".join(result.stderr.split())
    assert "orders.csv, line 3" in said and "uses element 2 twice. Name each socket" in said
    assert_same_tables(tables(query, plant), before)


def test_day_by_day_gives_the_same_tables_as_all_at_once(plant, tmp_path, query):
    refit(plant)
    growing = tmp_path / "growing"
    for days in (121, 202, 259, 260):
        known = [order for order in ORDERS if order[1] < day(days)]
        write_plant(growing, {name: npd[:days] for name, npd in NPD.items()}, known)
        assert refit(growing) == []
        if days == 121:
            then = tables(query, growing)
    assert_same_tables(tables(query, growing), tables(query, plant))
    refit(plant, until=day(120))
    assert_same_tables(tables(query, plant), then)


def test_the_stored_twin_is_the_fitted_one(plant, query):
    refit(plant)
    job = Job.open(plant)
    records = [Inputs(job, ()).record(each, logged_work(job, each)) for each in job.plant.trains]
    fitted = fit_plant([build_history(record) for record in records]).plant

    def read(name):
        return query(plant, f"FROM {name}")

    for method in METHODS:
        ours, stored = (draw(f, method, day(260), 90, 9, 0) for f in (fitted, load_fitted(read)))
        np.testing.assert_array_equal(stored.trains["B"].kappa(), ours.trains["B"].kappa())
        np.testing.assert_array_equal(stored.trains["B"].wear, ours.trains["B"].wear)
    published = read("twin_daily").query("train == 'B'")["npd_open_loop_bar"]
    assert load_open_loop(read, "B").run().npd_bar == pytest.approx(list(published), rel=1e-5)


@pytest.mark.parametrize(("days", "fitted"), [(7, []), (200, ["kappa_low"])])
def test_a_thin_record_refreshes_and_names_its_defaults(
    days, fitted, tmp_path, rotwin, query, messages
):
    folder = write_plant(tmp_path, {"A": sawtooth(days), "B": sawtooth(days, seed=1)})
    assert rotwin("refresh", folder).exit_code == 0
    sql = "SELECT DISTINCT parameter FROM twin_parameters WHERE basis NOT LIKE 'default%'"
    assert sorted(query(folder, sql)["parameter"]) == ["clean_npd_bar", *fitted]
    (note,) = messages(folder, "twin_defaults")
    assert note.startswith("plant: All trains") and "(alpha)" in note and "effect of a C1" in note
    assert ("kappa_low" in note) == (not fitted)
    assert rotwin("backtest", folder).exit_code == 0
    (note,) = messages(folder, "backtest_too_short")
    assert ("of 365 days" if fitted else "of 30, 90 and 365 days") in note


def test_a_train_with_no_npd_has_no_twin_and_spoils_no_other(tmp_path, query):
    folder = write_plant(tmp_path, {"A": NPD["A"], "B": np.zeros(260)})
    assert refit(folder) == []
    assert list(query(folder, "FROM twin_fit")["train"]) == ["A"]
    warned = query(folder, "FROM findings WHERE severity = 'warning' AND message LIKE '%NPD%'")
    assert set(warned["asset"]) == {"B"}


def test_a_twin_that_cannot_explain_a_train_says_so(tmp_path, rotwin, messages):
    swinging = 1.3 + 0.1 * np.sin(np.arange(300) / 25)
    folder = write_plant(tmp_path, {"A": swinging * sawtooth(300, rate=0, noise=0.001)})
    refit(folder)
    assert "no better" in rotwin("backtest", folder).stderr
    assert messages(folder, "twin_poor_fit") and messages(folder, "forecast_no_better")


def test_recorded_blooms_come_from_the_settings(tmp_path, query):
    recorded = f"[feed_water]\nblooms = [{{ started = {day(50)}, ended = {day(70)} }}]\n"
    folder = write_plant(tmp_path, NPD, ORDERS, recorded)
    assert refit(folder) == []
    (bloom,) = query(folder, "FROM blooms").itertuples()
    assert (bloom.started.date(), bloom.ended.date()) == (day(50), day(70))


def test_a_detected_cleaning_is_confirmed_and_then_dismissed(plant, rotwin, events, messages):
    refit(plant)
    assert ("A", 200, "correction") in events(plant) and messages(plant, "unlogged_cleaning")
    assert f"A,{day(200)},correction" in rotwin("cleanings", plant, "--format", "csv").stdout
    (plant / "cleanings.toml").write_text("# kept by the night shift\n")
    for verdict, left in ((["--confirm", "a", "--action", "c2"], ["C2"]), (["--dismiss", "A"], [])):
        assert rotwin("cleanings", plant, "--day", day(200), *verdict).exit_code == 0
        assert refit(plant) == []
        assert [action for _, when, action in events(plant) if when == 200] == left
        assert messages(plant, "unlogged_cleaning") == messages(plant, "decision_not_applied") == []
    assert "night shift" in (plant / "cleanings.toml").read_text()


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_a_file_of_decisions_is_read_and_extended_as_windows_saves_it(
    encoding, plant, rotwin, events
):
    text = f"# Zoë's notes\n{DISMISSAL.replace('dismiss', ' Dismiss ')}".replace("\n", "\r\n")
    (plant / "cleanings.toml").write_bytes(text.encode(encoding))
    assert rotwin("cleanings", plant, "--confirm", "B", "--day", day(60)).exit_code == 0
    assert refit(plant) == []
    assert events(plant) == [("A", 120, "C1"), ("B", 60, "C1"), ("B", 150, "permutation")]
    assert "Zoë's notes" in (plant / "cleanings.toml").read_text(encoding="utf-8")


def test_a_decision_that_matches_nothing_is_reported(plant, messages):
    strays = DISMISSAL.replace('"A"', '"AA"') + DISMISSAL.replace(str(day(200)), str(day(20)))
    (plant / "cleanings.toml").write_text(strays)
    assert refit(plant) == []
    wrong_day, wrong_train = messages(plant, "decision_not_applied")
    assert f"on {day(20)}, but none was detected" in wrong_day and '"AA"' in wrong_train


def test_a_mistake_in_the_decisions_is_named_and_the_events_stay(plant, events):
    refit(plant)
    before = events(plant)
    (plant / "cleanings.toml").write_text(DISMISSAL.replace("dismiss", "maybe"))
    (said,) = set(refit(plant))
    assert "cleanings.toml" in said and "cleanings[1].decision" in said and "'dismiss'" in said
    assert events(plant) == before


@pytest.mark.parametrize(
    "arguments",
    [
        ["--confirm", "A"],
        ["--confirm", "Z", "--day", "2022-03-01"],
        ["--confirm", "A", "--day", "2022-03-01", "--action", "C9"],
        ["--confirm", "A", "--dismiss", "A", "--day", "2022-03-01"],
    ],
)
def test_a_wrong_decision_is_refused_and_nothing_is_saved(arguments, plant, rotwin):
    assert rotwin("cleanings", plant, *arguments).exit_code == 2
    assert not (plant / "cleanings.toml").exists()
