"""Weighings, kept by hand and edited in place."""

import pytest

HEADER = "train,date,socket,weight_kg"


@pytest.fixture
def lab(site):
    return site.settings("inspections", trains=True)


def weighings(result):
    assert not result.errors
    rows = result.tables["inspections"].itertuples(index=False)
    return [(train, f"{day:%m-%d}", socket, round(kg, 3)) for train, day, socket, kg in rows]


def test_other_headers_names_and_pounds(lab):
    rows = ["train 01;23.01.2024;1;33,0", "RO-01;23.01.2024;1;35,0"]
    lab.save("a.csv", "Autopsy report", "Skid;Weighed;Position;Weight (lb)", *rows)
    assert weighings(lab.ingest()) == [("RO-01", "01-23", 1, 15.422)]  # 34 lb, the mean


def test_bad_rows_are_set_aside(lab):
    rows = {
        "RO-03,2024-01-23,1,15": 'there is no train "RO-03"',
        "RO-01,2024-01-23,9,15": "there is no socket 9",
        "RO-01,2024-01-23,1.5,15": "socket '1.5' is not a whole number",
        "RO-01,2024-01-23,2,0": "weight_kg '0' is not a weight",
        "RO-01,soon,2,15": "date 'soon' is not a date",
    }
    lab.save("a.csv", HEADER, *rows, "RO-01,2024-01-23,1,15")
    result = lab.ingest()
    assert weighings(result) == [("RO-01", "01-23", 1, 15)]
    for cause, expected in zip(result.tables["rejected_rows"]["cause"], rows.values(), strict=True):
        assert cause.startswith(expected)


@pytest.mark.parametrize(
    "edited", ["RO-02,2024-01-24,1,16.5", "RO-02,2024-01-25,1,16", "RO-01,2024-01-24,1,16"]
)
def test_a_corrected_row_replaces_the_wrong_one(lab, edited):
    lab.save("a.csv", HEADER, "RO-01,2024-01-23,1,15", "RO-02,2024-01-24,1,16")
    lab.ingest()
    lab.save("a.csv", HEADER, "RO-01,2024-01-23,1,15", edited)
    train, day, _, kg = edited.split(",")
    assert weighings(lab.ingest()) == [("RO-01", "01-23", 1, 15), (train, day[5:], 1, float(kg))]


def test_a_new_report_under_an_old_name_adds_to_the_history(lab):
    lab.save("a.csv", HEADER, "RO-01,2024-03-23,1,15")
    lab.ingest()
    lab.save("a.csv", HEADER, "RO-02,2024-01-23,1,16")
    assert weighings(lab.ingest()) == [("RO-01", "03-23", 1, 15), ("RO-02", "01-23", 1, 16)]
