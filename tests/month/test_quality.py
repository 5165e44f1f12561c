"""The permeate, watches and vessels' profiles, against what was planted in the readings."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.pipeline.planted import REFERENCE, STATE, readings, write_plant
from twin.errors import SettingsError
from twin.pipeline.quality.typed_profiles import parse_readings
from twin.plant import load_plant
from twin.quality import outlook
from twin.quality.excursions import excursions
from twin.quality.limits import CONDUCTIVITY, LOG_REMOVAL, Bound
from twin.quality.probing import judge_profiles, probing_findings
from twin.quality.watches import WatchRecord, moved_with

TOC = """
feed_toc = { tag = "TOCF", unit = "mg/L" }
permeate_toc = { tag = "TOCP", unit = "ppb" }
"""
MORE = """
[limits]
permeate_conductivity_us_cm = 520
min_log_removal = 1.5

[[sources]]
name = "lab"
kind = "lab"
path = "lab.txt"

[[sources]]
name = "vessels"
kind = "probing"
path = "vessels.txt"
"""
WATCHES = [
    'name = "SDI"\ntag = "sdi"\nmax = 5',
    'name = "ORP"\ntag = "ORP"\nunit = "mV"\nmax = 300',
    'name = "Filter"\ntag = "IN"\nminus = "OUT"\nunit = "bar"\nmin = 0.1\ntrain = "a"',
    'name = "Barium"\ntag = "Barium"\nunit = "ug/L"\nmax = 40',
    'name = "Iron"\ntag = "iron"\nunit = "mg/L"\nmax = 0.05',
    'name = "Typo"\ntag = "ORPP"',
]
LAB = """Sampled,Sample point,Analyte,Result,Units
2024-02-01,RO feed,Ba,0.055,mg/L
2024-02-01,Concentrate,Ba,0.1,mg/L
2024-02-01,RO feed,Iron,<100,ug/L
2024-03-01,RO feed,Iron,20,ug/L
"""
LEAK = "2024-03-15"


@pytest.fixture(scope="module")
def plant(tmp_path_factory, rotwin):
    """Seventy days over a change of clocks. A seal leaks from 15 March, in vessel 7."""
    rows = readings(days=70, zone="Europe/Madrid", start="2024-01-27")
    noise = np.random.default_rng(0).normal(size=len(rows))
    rows.loc[LEAK:, "CP"] *= 1.7
    rows.loc["2024-02-10 03:00", "CP"] = 900
    rows = rows.assign(TOCF=8 + noise / 10, TOCP=80 + noise, ORP=200 + 5 * noise, SDI=np.nan)
    rows = rows.assign(IN=3 + noise / 100, OUT=2.6)
    rows.loc["2024-02-20 09:00", "TOCP"] = 400
    rows.loc["2024-03-12", "ORP"] = 520
    rows.loc[["2024-02-05 08:00+01:00", "2024-02-12 08:00+01:00"], "SDI"] = 5.6, 3.1
    rows.loc["2024-02-15", ["STATE", "IN", "CP"]] = 0, 2.6, 3000
    folder = write_plant(tmp_path_factory.mktemp("quality"), rows, REFERENCE, STATE + TOC)
    with (folder / "plant.toml").open("a") as settings:
        settings.write(MORE + "".join(f"[[watches]]\n{each}\n" for each in WATCHES))
    (folder / "lab.txt").write_text(LAB)
    lines = [f"{'' if n > 1 else '15.02.2024'};PV-{n:02};0,{400 + n}" for n in range(1, 26)]
    text = "\n".join(["Date;Vessel;Conductivity (mS/cm)", *lines, ";26;-", ";27;high"])
    (folder / "vessels.txt").write_text(text)
    typed = [2100 if n == 7 else 410 + n for n in range(1, 26)]
    assert rotwin("probe", folder, "--train", "a", "--day", "2024-03-20", *typed).exit_code == 0
    result = rotwin("refresh", folder)
    assert result.exit_code == 0, result.stderr
    return folder, rows


def test_each_day_and_its_worst_hour_are_those_of_plain_pandas(plant, query):
    folder, rows = plant
    rows = rows[rows.STATE == 5]
    hourly = pd.DataFrame(
        {
            "permeate_us_cm": rows.CP,
            "log_removal": np.log10(rows.CF / rows.CP),
            "toc_log_removal": np.log10(1000 * rows.TOCF / rows.TOCP),
        }
    ).groupby(rows.index.date)
    daily = query(folder, "FROM train_daily WHERE hours_running > 0")
    for name, worst in zip(hourly.mean(), ("max", "min", "min"), strict=True):
        assert daily[name].to_numpy() == pytest.approx(hourly[name].mean().to_numpy())
        assert daily[f"worst_{name}"].to_numpy() == pytest.approx(
            hourly[name].agg(worst).to_numpy()
        )
    assert daily.hours_known.min() == 23


def test_an_hour_past_a_limit_warns_and_a_whole_day_is_critical(plant, query):
    sql = "SELECT topic, severity, started::VARCHAR, ended::VARCHAR FROM findings WHERE kind = ?"
    spike, leak = query(plant[0], sql, "permeate_quality").fillna("").to_numpy().tolist()
    assert spike == ["permeate_us_cm", "warning", "2024-02-10", "2024-02-10"]
    assert leak == ["permeate_us_cm", "critical", LEAK, ""]
    (toc,) = query(plant[0], sql, "log_removal").to_numpy().tolist()
    assert toc == ["toc_log_removal", "warning", "2024-02-20", "2024-02-20"]


def test_watches_on_samples_signals_differences_and_the_lab(plant, query):
    found = query(plant[0], "FROM findings WHERE kind LIKE 'watch%'").set_index("topic")
    assert sorted(found.index) == ["Barium above", "ORP above", "SDI above", "Typo"]
    assert found.message["SDI above"] == "SDI was above its limit of 5 on 2024-02-05, at 5.6."
    assert found.value["Barium above"] == pytest.approx(55) and pd.isna(found.ended["Barium above"])
    assert 'Did you mean "ORP"' in found.message["Typo"]
    days = query(plant[0], "FROM watch_daily").groupby("watch").value
    assert days.size().to_dict() == {"Barium": 1, "Filter": 69, "Iron": 2, "ORP": 70, "SDI": 2}
    assert days.mean()["Filter"] == pytest.approx(0.4, abs=0.002)
    assert days.min()["Iron"] == pytest.approx(0.02)


def test_the_leak_cites_the_watch_and_names_the_vessel(plant, query):
    (leak,) = query(plant[0], "FROM diagnoses WHERE cause = 'seal_leak'").itertuples()
    assert "ORP was above its limit of 300 mV on 2024-03-12" in leak.evidence
    assert "Filter" not in leak.evidence and "SDI" not in leak.evidence
    assert leak.advice.startswith("Probe vessel 7 (2,100 µS/cm, 5.0 times the median; 1.0 before)")
    advice = query(plant[0], "FROM findings WHERE kind = 'salt_passage'").advice
    assert advice.item().startswith(leak.advice)
    vessels = query(plant[0], "FROM vessel_profiles")
    assert len(vessels) == 50 and list(vessels.vessel[vessels.verdict != "sound"]) == ["7"]
    assert vessels.permeate_us_cm.min() == pytest.approx(401)
    assert "'high' is not above zero" in query(plant[0], "FROM rejected_rows").cause.item()


def profiles(*days):
    rows = [
        (pd.Timestamp(2024, month, 1), str(vessel), value)
        for month, values in enumerate(days, 1)
        for vessel, value in (
            values if isinstance(values, dict) else dict(enumerate(values))
        ).items()
    ]
    return pd.DataFrame(rows, columns=["day", "vessel", "permeate_us_cm"])


def test_a_vessel_is_held_against_its_stage_and_its_own_past():
    first, warm = [60, 100, 100, 100, 100, 160], [200, 200, 200, 200, 500, 320]
    rows = profiles(first, warm, warm, {4: 205}, warm)
    judged = judge_profiles(rows, [date(2024, 4, 20)]).query("verdict != 'sound'")
    found = {
        day.month: dict(own[["vessel", "verdict"]].values) for day, own in judged.groupby("day")
    }
    later = {"0": "risen", "4": "suspect", "5": "always high"}
    assert found == {1: {"5": "suspect"}, 2: later, 3: later, 5: {"4": "suspect", "5": "suspect"}}
    renewed, judged = [date(2024, 4, 20)], judge_profiles(rows, [date(2024, 4, 20)])
    first, second = probing_findings("A", judged.assign(train="A", stage=1), renewed, False)
    assert (first.started, first.ended, first.severity) == (date(2024, 1, 1), *renewed, "info")
    assert (second.started, second.ended, second.severity) == (date(2024, 5, 1), None, "warning")
    assert "vessels 4 and 5 (up to 500 µS/cm, 2.5 times the median)" in second.message
    assert judge_profiles(profiles([100, 300])).verdict.isna().all()


def test_sound_stages_seldom_have_a_suspect_and_a_doubled_vessel_is_one():
    rng = np.random.default_rng(1)
    alarms = 0
    for _ in range(20):
        own = rng.lognormal(5, 0.08, 60)
        before, after = own * rng.lognormal(0, 0.03, (2, 60))
        after[7] *= 2
        judged = judge_profiles(profiles(before, after)).iloc[60:].set_index("vessel").verdict
        assert judged.pop("7") == "suspect"
        alarms += (judged == "suspect").sum()
    assert alarms == 0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("410 - 41,5\n42.5", {"1": 410, "3": 41.5, "4": 42.5}),
        ("410, 420; 430,", {"1": 410, "2": 420, "3": 430}),
        ("PV-07 = 410  a2: 300", {"7": 410, "A2": 300}),
        ("7\t410\n9\t420\n", {"7": 410, "9": 420}),
        ("410\t420\t430", {"1": 410, "2": 420, "3": 430}),
        ("1,250", "is not a conductivity"),
        ("0", "is not a conductivity"),
        ("7=410 420", "Some readings name"),
        ("7=410 07=420", "given twice"),
        (" - ", "no readings"),
    ],
)
def test_typed_readings(text, expected):
    if isinstance(expected, dict):
        assert parse_readings(text) == expected
    else:
        with pytest.raises(SettingsError, match=expected):
            parse_readings(text)


def test_typed_profiles_are_checked_added_to_and_taken_back(tmp_path, rotwin):
    folder = write_plant(tmp_path, readings(days=1))
    entry = ["probe", folder, "--train", "A", "--day", "2024-01-20"]
    assert "26 readings for the 25 vessels" in rotwin(*entry, *[400] * 26).stderr
    assert "no stage 2" in rotwin(*entry, "--stage", 2, 400).stderr
    rotwin(*entry, 400, 410)
    rotwin(*entry, "2=420")
    assert "{1 = 400.0, 2 = 420.0}" in (folder / "probing.toml").read_text()
    assert [rotwin(*entry, "--undo").exit_code for _ in range(2)] == [0, 2]


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ('train = "B"', 'no train "B"'),
        ("min = 5\nmax = 3", "Swap them"),
        ('[[watches]]\nname = "sdi"\ntag = "y"', "is taken"),
    ],
)
def test_a_wrong_watch_is_refused(tmp_path, more, said):
    write_plant(tmp_path, readings(days=1), signals=f'[[watches]]\nname = "SDI"\ntag = "x"\n{more}')
    with pytest.raises(SettingsError, match=said):
        load_plant(tmp_path)


@given(st.lists(st.tuples(st.integers(1, 40), st.floats(0, 10)), min_size=1, max_size=30))
def test_every_reading_past_a_limit_is_in_one_excursion(steps):
    gaps, values = zip(*steps, strict=True)
    series = pd.Series(values, pd.Timestamp("2024") + pd.to_timedelta(np.cumsum(gaps), "D"))
    found = excursions(series, Bound(5, "above"))
    assert [day for each in found for day in each.values.index] == list(series.index[series > 5])
    assert not any(each.is_open for each in found[:-1])
    assert values[-1] <= 5 or found[-1].is_open


def test_a_watch_that_is_often_past_its_limit_or_only_noisy_is_not_cited():
    days, rng = pd.date_range("2023", periods=400), np.random.default_rng(2)

    def says(values, *bounds):
        daily = pd.DataFrame(dict.fromkeys(("value", "low", "high"), values), days)
        watch = WatchRecord("SDI", "", "plant", bounds, daily)
        return [moved_with(watch, date(2024, 1, 1), date(2024, 2, 1), s) for s in (True, False)]

    noise = rng.normal(3, 0.3, 400)
    assert says(noise) == says(noise, Bound(3.2, "above")) == ["", ""]
    assert all("SDI read" in each for each in says(noise + 3 * (days.year == 2024)))


def test_the_permeate_passes_its_limit_in_the_summer_that_ageing_brings_it_there():
    """A closed form: 100 µS/cm, a fifth more at midsummer, and 10 % more each year."""

    def truth(days):
        years = (days - pd.Timestamp("2025")).days.to_numpy() / 365.25
        return 1 + 0.1 * years, 100 * (1 - 0.2 * np.cos(2 * np.pi * years))

    past, ahead = pd.date_range("2024", "2024-12-31"), pd.date_range("2025", "2026-12-31")
    b, factor = truth(past)
    stage = pd.DataFrame({"day": past, "salt_permeability_lmh": b, "permeate_us_cm": b * factor})
    stages = pd.concat([stage.assign(stage=n, permeate_m3h=90 / n) for n in (1, 2)])
    b, factor = truth(ahead)
    salt = dict.fromkeys((1, 2), pd.DataFrame({"p05": 0.9 * b, "p50": b, "p95": 1.1 * b}, ahead))
    bounds = {CONDUCTIVITY: Bound(200, "above"), LOG_REMOVAL: Bound(2, "below")}

    def forecast(rows):
        factors = outlook.conductivity_factors(rows.reset_index(drop=True))
        return outlook.forecast_permeate(factors, pd.Series(13_000.0, past), salt, bounds)

    band = forecast(stages)
    assert band.p50_us_cm.to_numpy() == pytest.approx(b * factor, rel=0.005)
    found = outlook.outlook(band)
    assert abs((found["likely_day"] - ahead[b * factor > 130][0]).days) <= 2
    assert found["soonest_day"].year == 2025 and pd.isna(found["latest_day"])
    assert set(forecast(stages[stages.day < "2024-03"]).day.dt.month) == {12, 1, 2, 3}
