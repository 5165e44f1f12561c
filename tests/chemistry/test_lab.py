"""Laboratory reports. Every layout holds the same invented water, worked out by hand."""

import pytest
import xlsxwriter

from connectors.lab.analytes import analyte_named
from twin.physics.ions import in_standard_unit
from twin.pipeline.ingest.lab import ingest_lab
from twin.pipeline.job import Job

WATER = {"Ca": 80, "Ba": 0.035, "SO4": 200, "SiO2": 21.4, "alkalinity": 170, "pH": 7.25}
LONG = """Sampled,Sample point,Analyte,Result,Units
2025-03-14,RO feed,Calcium,80,mg/L
2025-03-14,RO feed,Barium,35,ug/L
2025-03-14,RO feed,Sulfate,200,mg/L
2025-03-14,RO feed,Silica (as SiO2),21.4,mg/L
2025-03-14,RO feed,Alkalinity (as CaCO3),170,mg/L
2025-03-14,RO feed,pH,7.25,
2025-03-14,Permeate,Calcium,0.4,mg/L
"""
LAYOUTS = {
    "long": LONG,
    "a certificate": """Northside Water Laboratory
Report date:,28 March 2025
Date sampled:,14 March 2025
Sample point: RO feed

Parameter,Method,RL,Result,Unit,MCL
METALS
"Calcium, Total",EPA 200.7,0.1,80,mg/L,
"Barium, Dissolved",EPA 200.8,2,35,µg/L,1000
"Silica, reactive",SM 4500,0.5,10.0,mg/L as Si,
ANIONS
Sulphate as SO4,EPA 300,1,200,mg/L,250
"Alkalinity, Total as CaCO3",SM 2320B,5,170,mg/L,
pH (field),SM 4500,,7.25,SU,
""",
    "a row for each sample": """
Date,Location,Ca++ (meq/L),Ba (ppb),SO4 2- [mg/l],Si (mg/L),Notes,M-Alk (mg CaCO3/L),pH
14/03/2025,RO feed,3.992,35,200,10.0,,170,7.25
14/03/2025,Permeate,0.02,ND,1,0.1,,4,5.6
Average,,2,35,100,5,,87,6.4
""",
    "a row of units, in German": """
Probenahme;Messstelle;Calcium;Barium;Sulfat;Kieselsäure als SiO2;KS 4,3;pH-Wert
;;mg/l;mg/l;mg/l;mg/l;mmol/l;-
14.03.2025;RO feed;80;0,035;200;21,4;3,397;7,25
""",
    "a column for each point": """Sampled 14 Mar 2025
,Units,RO feed,Permeate,Limit
Ca hardness,mg/L,199.8,1,500
Ba,mg/L,0.035,<0.002,1
SO4,mg/L,200,1,250
SiO2,mg/L,21.4,0.2,
Alkalinity as HCO3,mg/L,207.3,4,
pH,,7.25,5.6,9
""",
    "a column for each sample": """Sample point,,Well 2,RO feed,RO feed
Sample date,,2025-01-10,2025-01-10,2025-03-14
Analyte,Unit,,,
Calcio,mg/L,70,71,80
Bario,mg/L,0.02,0.02,0.035
Sulfatos,mg/L,150,151,200
Sílice (SiO2),mg/L,20,20,21.4
Alcalinidad,mg/L CaCO3,160,161,170
pH,,7.6,7.2,7.25
""",
    "a column for each date": """Location: RO feed
Ion (mg/L),10 Jan 2025,14 Mar 2025
Ca,71,80
Ba,0.02,0.035
SO4,151,200
SiO2,20,21.4
Alkalinity as CaCO3,161,170
pH,7.2,7.25
""",
}


def read(folder, text=None, settings="", name="lab.csv"):
    if text is not None:
        (folder / name).write_text(text, encoding="utf-8")
    source = f'[[sources]]\nname = "lab"\nkind = "lab"\npath = "lab*"\n{settings}'
    (folder / "plant.toml").write_text(f'name = "P"\ntimezone = "Asia/Tokyo"\n{source}')
    job = Job.open(folder)
    return ingest_lab(job, job.plant.source("lab"))


def sample(result, point="RO feed", day="2025-03-14"):
    rows = result.tables["water_analyses"]
    return rows[(rows["point"] == point) & (rows["day"].astype(str) == day)].set_index("analyte")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_water(tmp_path, layout):
    result = read(tmp_path, LAYOUTS[layout])
    assert (result.errors, result.findings) == ([], [])
    assert sample(result)["value"].to_dict() == pytest.approx(WATER, rel=0.002)


def test_a_workbook_with_a_sheet_for_each_point(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "lab.xlsx") as book:
        book.add_worksheet("Notes").write_row(0, 0, ["Prepared for the north plant"])
        for point, calcium in (("RO feed", 80), ("Concentrate", 320)):
            sheet = book.add_worksheet(point)
            sheet.write_row(0, 0, ["Date", "Calcium (mg/L)", "Strontium (mg/L)", "SDI15"])
            sheet.write(1, 0, 45730, book.add_format({"num_format": "dd/mm/yyyy"}))
            sheet.write_row(1, 1, [calcium, 1.234, 2.5])
    result = read(tmp_path)
    assert sample(result)["value"].to_dict() == {"Ca": 80, "Sr": 1.234, "SDI15": 2.5}
    assert sample(result, "Concentrate").loc["Ca", "value"] == 320


def test_results_below_detection_and_analytes_that_are_only_watched(tmp_path):
    text = """Date,Analyte,Qualifier,Result,MDL,Units
2025-03-14,Barium,,<0.05,,mg/L
2025-03-14,Strontium,,ND,10,ug/L
2025-03-14,Fluoride,<,0.1,,mg/L
2025-03-14,Boron,,n.d.,,mg/L
2025-03-14,Calcium,,80 J,,mg/L
2025-03-14,Sodium,,NA,,mg/L
2025-03-14,Turbidity,,0.12,,NTU
2025-03-14,Appearance,,clear,,
"""
    result = read(tmp_path, text)
    rows = sample(result, "feed")
    assert not result.findings
    below = rows[rows["below_detection"]]["value"].fillna(-1).to_dict()
    assert below == {"Ba": 0.05, "Sr": 0.01, "F": 0.1, "B": -1}
    assert rows[~rows["below_detection"]]["unit"].to_dict() == {"Ca": "mg/L", "Turbidity": "NTU"}


def test_an_unstated_basis_is_named_until_the_settings_give_it(tmp_path):
    text = LONG.replace(" (as SiO2)", "")
    (note,) = read(tmp_path, text).findings
    assert "silica (lab.csv, line 5) is read as SiO2, but would be 2.14 times" in note.message
    result = read(tmp_path, settings='basis = { silica = "Si" }')
    assert not result.findings
    assert sample(result).loc["SiO2", "value"] == pytest.approx(45.8, abs=0.05)


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ("200,", "Sulfate: it has no unit"),
        ("200,%", "'%' is not one of its units"),
        ("lots,mg/L", "'lots' is not a figure"),
        (">500,mg/L", "'>500' is not a figure"),
        ("-3,mg/L", "cannot be"),
        ("200,mg/L as N", "cannot be counted as N"),
    ],
)
def test_a_bad_result_is_set_aside_and_the_rest_is_read(tmp_path, wrong, cause):
    result = read(tmp_path, LONG.replace("200,mg/L", wrong))
    assert "lab.csv, line 4" in result.findings[0].message
    assert cause in result.findings[0].message
    assert set(sample(result).index) == set(WATER) - {"SO4"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Analyte,Result,Unit\nCa,80,mg/L\n", "the results have no date"),
        ("Dear customer,\nplease find attached\n", "no results were found"),
        (LONG.replace("2025-03-14", "03/04/2025"), "date_order"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(tmp_path, text, cause):
    assert cause in read(tmp_path, text).errors[0]


def test_a_correction_replaces_and_a_new_report_under_the_old_name_adds(tmp_path):
    read(tmp_path, LONG.replace("03-14", "03-13"))
    read(tmp_path, LONG)
    later = "Date,Sample point,Ca (mg/L),SO4 (mg/L)\n2025-06-14,RO feed,90,200\n"
    rows = read(tmp_path, later).tables["water_analyses"]
    assert sorted(set(rows["day"].astype(str))) == ["2025-03-14", "2025-06-14"]


# Factors from Standard Methods 1050 and the usual tables of CaCO3 equivalents.
@pytest.mark.parametrize(
    ("name", "unit", "symbol", "factor"),
    [
        ("Nitrate-N", "mg/L", "NO3", 4.427),
        ("Nitrate as N", "mg/L", "NO3", 4.427),
        ("Nitrate", "mg N/L", "NO3", 4.427),
        ("Nitrogen, Nitrate (as N)", "mg/L", "NO3", 4.427),
        ("NO3-", "meq/L", "NO3", 62.0),
        ("Ortho-phosphate (as P)", "mg/L", "PO4", 3.066),
        ("Total Phosphorus", "µg/L", "PO4", 0.003066),
        ("Ammonia (N)", "ppm", "NH4", 1.288),
        ("Magnesium as CaCO3", "mg/L", "Mg", 0.2429),
        ("Mg2+ (mg/L)", "", "Mg", 1),
        ("SO₄²⁻", "mmol/L", "SO4", 96.06),
        ("Sulfate", "meq/l", "SO4", 48.03),
        ("Bicarbonate Alkalinity as CaCO3", "mg/L", "HCO3", 1.219),
        ("TAC", "°f", "alkalinity", 10),
        ("Specific Conductance at 25 °C", "umhos/cm", "conductivity", 1),
        ("EC (mS/m)", "", "conductivity", 10),
        ("Total Dissolved Solids", "g/L", "TDS", 1000),
    ],
)
def test_names_units_and_bases(name, unit, symbol, factor):
    found = analyte_named(name, unit)
    assert found.symbol == symbol
    value, _ = in_standard_unit(symbol, 1, found.unit, found.basis)
    assert value == pytest.approx(factor, rel=0.002)


@pytest.mark.parametrize(
    "name",
    ["Free chlorine", "Nitrite as N", "Total hardness as CaCO3", "Sodium adsorption ratio", "Cl2",
     "P-Alkalinity", "Total Suspended Solids", "Total solids", "Sulfide", "Total nitrogen"],
)  # fmt: skip
def test_near_names_are_not_taken_for_ions(name):
    assert analyte_named(name, "mg/L").symbol is None
