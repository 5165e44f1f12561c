import re
from importlib.resources import files

import pytest
from scipy import constants

from twin.errors import SettingsError
from twin.plant import load_plant
from twin.plant.signals import Conductivity, Flow, Power, Pressure, Temperature

GOOD = """
name = "Bahía"
timezone = "Europe/Madrid"
[[sources]]
name = "historian"
kind = "files"
path = "*.csv"
[[trains]]
ids = [1, 2]
name = "RO-{id}"
aliases = ["Train {id}"]
elements = 7
signals.npd = { tag = "NPD{id}", unit = "psi" }
"""


def load(folder, text, encoding="utf-8"):
    (folder / "plant.toml").write_bytes(text.encode(encoding))
    return load_plant(folder)


def test_ids_are_filled_in_everywhere(tmp_path):
    plant = load(tmp_path, GOOD)
    assert plant.tags == ["NPD1", "NPD2"]
    assert plant.asset_named(" train  2").name == "RO-2"
    assert plant.trains[0].costs_are_per_vessel


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    assert load(tmp_path, GOOD.replace("\n", "\r\n"), encoding) == load(tmp_path, GOOD)


@pytest.mark.parametrize(("name", "encoding"), [("Вода", "cp1251"), ("净水厂", "gbk")])
def test_another_code_page_is_not_taken_for_a_western_one(tmp_path, name, encoding):
    with pytest.raises(SettingsError, match=r"line 2: .* Save the file as UTF-8"):
        load(tmp_path, GOOD.replace("Bahía", name), encoding)


def test_listed_words_in_any_case_and_pasted_spaces_read_the_same(tmp_path):
    clean = GOOD + '[ramd]\nwhile_down = "frozen"'
    typed = clean.replace('"files"', '"Files"').replace("frozen", "FROZEN")
    assert load(tmp_path, typed.replace(" = ", "\xa0=\xa0")) == load(tmp_path, clean)


def test_all_mistakes_are_reported_at_once_with_key_and_fix(tmp_path):
    text = (
        GOOD.replace("Madrid", "Madird")
        .replace("elements", "elments")
        .replace('"psi"', '"gpm"')
        .replace('name = "RO-{id}"', 'name = "RO"\nvessels = 0')
        .replace('"files"', '"csv"')
    )
    with pytest.raises(SettingsError) as caught:
        load(tmp_path, text + "[limits]\nwarning_npd_bar = 5")
    for expected in (
        'timezone: "Europe/Madird" is not a time zone. Did you mean "Europe/Madrid"?',
        'trains["RO"].elments: unknown key. Did you mean "elements"?',
        'trains["RO"].elements: missing',
        'trains["RO"].vessels: is 0, but it should be greater than or equal to 1',
        'trains["RO"].signals.npd.unit: "gpm" is not a unit of pressure. Use one of: bar, psi',
        'trains["RO"]: the name "RO" is already taken. Put {id} in it.',
        'sources["historian"]: unknown `kind`. Use one of: ',
        "limits: warning_npd_bar (5) is above critical_npd_bar (3.5)",
    ):
        assert expected in str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('timezone = "Europe/Madrid"', "", "timezone: missing"),
        ("signals.npd", "signals.dp", "too few flows"),
        ("elements = 7", "elements = 7,5", "line 12"),
        ("[[trains]]", "[trains]", "Write it as a list"),
        ("elements = 7", "elements = 7\nrecovery = 45", "recovery: is 45, but it should be less"),
        ("elements = 7", 'elements = 7\ncommissioned = "May"', "Write a date such as"),
        ("elements = 7", "elements = 7\nclean_npd_bar = nan", "clean_npd_bar: is nan"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(SettingsError, match=re.escape(message)):
        load(tmp_path, GOOD.replace(old, new))


@pytest.mark.parametrize(
    ("kind", "unit", "standard"),
    [
        (Pressure, "PSIG", 50 * constants.psi / constants.bar),
        (Flow, "gpm", 50 * constants.gallon * 60),
        (Flow, "MGD", 50e6 * constants.gallon / 24),
        (Flow, "m³/hr", 50),
        (Temperature, "°F", constants.convert_temperature(50, "F", "C")),
        (Power, "hp", 50 * constants.hp / 1000),
        (Conductivity, "µS/cm", 50),
    ],
)
def test_units_agree_with_scipy_constants(kind, unit, standard):
    assert kind(tag="x", unit=unit).to_standard(50) == pytest.approx(standard, rel=1e-12)


def test_the_template_is_valid_with_every_example_switched_on(tmp_path):
    template = files("twin.plant").joinpath("template.toml").read_text()
    text = re.sub(r"^# (?=\[|[\w.]+ = )", "", template, flags=re.MULTILINE)
    plant = load(
        tmp_path,
        re.sub(r"^\$\w+", "", text.replace("$name", '"x"\ntimezone = "UTC"'), flags=re.MULTILINE),
    )
    assert plant.trains[1].stages[1].signals.permeate_flow.tags == ("RO2_QP2",)
    assert (len(plant.sources), len(plant.trains), len(plant.subsystems)) == (4, 2, 1)
