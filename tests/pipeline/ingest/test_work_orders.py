"""Work orders as CMMSs export them. The files are model-written from the products' field names."""

import pandas as pd
import pytest

from connectors.work_orders import category_of, progress_of

HEADER = "work_order,asset,type,description,status,started,finished,labour_hours,layout"
CIP = "1,RO-01,PM,High pH CIP,closed,2024-01-20 08:00,2024-01-20 16:00,8,"
# A cleaning, a repair, a cancelled order, and one that is only planned.
TRUTH = [
    ("4001", "RO-01", "preventive", True, False, "03-13 08:00", "03-13 16:30"),
    ("4002", "RO-02", "corrective", True, False, "04-02 22:15", "04-03 01:00"),
    ("4003", "RO-01", "preventive", False, True, "05-06 00:00", None),
    ("4004", "RO-02", "preventive", False, False, "06-07 00:00", None),
]
EXPORTS = {
    "Maximo, integration file": """\
EXTSYS1,MXWOInterface,,EN
WONUM,SITEID,DESCRIPTION,ASSETNUM,LOCATION,WORKTYPE,STATUS,SCHEDSTART,TARGSTARTDATE,ACTSTART,ACTFINISH
4001,SW,CIP,ro-01,HALL,PM,CLOSE,,,2024-03-13T08:00:00+01:00,2024-03-13T16:30:00+01:00
4002,SW,Leak,V-17,SW-RO-T02,EM,COMP,,,2024-04-02T22:15:00+02:00,2024-04-03T01:00:00+02:00
4003,SW,CIP,RO-01,HALL,PM,CAN,2024-05-06T00:00:00+02:00,2024-05-01T00:00:00+02:00,,
4004,SW,CIP,RO-02,HALL,PM,WAPPR,,2024-06-07T00:00:00+02:00,,
""",
    "Maximo, list download": "<html><table>"
    + "".join(
        "<tr><td>" + row.replace("|", "</td><td>") + "</td></tr>"
        for row in (
            "Work Order|Description|Asset|Work Type|Status|Target Start|Actual Start|Actual Finish",
            "4001|CIP|Train 01|PM|CLOSE|3/1/24 12:00 AM|3/13/24 8:00 AM|3/13/24 4:30 PM",
            "4002|Leak &amp; trip|Train 02|CM|COMP|&nbsp;|4/2/24 10:15 PM|4/3/24 1:00 AM",
            "4003|CIP|Train 01|PM|CAN|5/6/24 12:00 AM||",
            "4004|CIP|Train 02|PM|WSCH|6/7/24 12:00 AM||",
        )
    ),
    "SAP, spreadsheet": """\
Order;Order Type;Description;Equipment;Description;System status;Bas. start date;Actual start;\
Act. start time;Actual finish;Act.finish time
000000004001;PM02;CIP;000000000010000401;Train;TECO CNF  NMAT PRC;11.03.2024;13.03.2024;08:00:00;\
13.03.2024;16:30:00
000000004002;PM01;Leak;10000402;Train;CLSD DLFL CNF;02.04.2024;02.04.2024;22:15:00;\
03.04.2024;01:00:00
000000004003;PM02;CIP;10000401;Train;CLSD NCMP;06.05.2024;00.00.0000;00:00:00;00.00.0000;00:00:00
000000004004;PM03;CIP;10000402;Train;REL  NMAT PRC;07.06.2024;;00:00:00;;00:00:00
""",
    "SAP, unconverted list": """\
20.06.2024          Dynamic List Display                    1
-------------------------------------------------------------
|  Order|Type|Functional Loc.|System status|Basic start date|Actual start|Time    |Actual end|\
Actual end time|
|-----------------------------------------------------------|
|  4001 |PM02|SW-RO-T01      |TECO CNF     |03/11/2024      |03/13/2024  |08:00:00|03/13/2024|16:30|
|  4002 |PM01|SW-RO-T02      |REL  PCNF    |04/02/2024      |04/02/2024  |22:15:00|04/03/2024|01:00|
|  4003 |PM02|SW-RO-T01      |CRTD DLFL    |05/06/2024      |            |00:00:00|          |     |
|  4004 |PM02|SW-RO-T02      |CRTD         |06/07/2024      |            |00:00:00|          |     |
-------------------------------------------------------------
""",
    "SAP, tables": """\
AUFNR\tAUART\tKTEXT\tEQUNR\tSTTXT\tGSTRP\tGSTRI\tGSUZI\tGETRI\tGEUZI
4001\tPM02\tCIP\t10000401\tTABG RÜCK\t20240311\t20240313\t80000\t20240313\t163000
4002\tPM01\tLeck\t10000402\tABGS\t20240402\t20240402\t221500\t20240403\t10000
4003\tPM02\tCIP\t10000401\tEROF LÖVM\t20240506\t00000000\t0\t00000000\t0
4004\tPM02\tCIP\t10000402\tFREI\t20240607\t00000000\t0\t00000000\t0
""",
}


@pytest.fixture
def cmms(site):
    return site.settings("work_orders", trains=True)


def orders(result, *columns):
    def plain(cell):
        if isinstance(cell, pd.Timestamp):
            return f"{cell.tz_convert('Europe/Rome'):%m-%d %H:%M}"
        return None if pd.isna(cell) else cell

    assert not result.errors
    rows = result.tables["work_orders"][list(columns)].itertuples(index=False)
    return sorted((tuple(map(plain, row)) for row in rows), key=str)


@pytest.mark.parametrize("product", EXPORTS)
def test_each_product_gives_the_planted_orders(cmms, product):
    cmms.save("a.csv", EXPORTS[product], encoding="cp1252")
    result = cmms.ingest()
    columns = ("work_order", "asset", "category", "done", "cancelled", "started", "finished")
    assert orders(result, *columns) == TRUTH
    assert [f.kind for f in result.findings] == ["unknown_order_type"] * product.startswith("SAP")


def test_a_date_that_lay_ahead_when_the_list_was_saved_is_no_work_done(cmms):
    days = {1: "2025-01-20", 2: "2025-09-20", 3: "2085-01-20"}  # it is saved in June 2025
    cmms.save("a.csv", "Order,Asset,Due Date", *(f"{n},RO-01,{day}" for n, day in days.items()))
    cmms.save("b.csv", "Order,Asset,Date,Status", "4,RO-01,2085-01-20,Done")
    assert [done for _, done in orders(cmms.ingest(), "work_order", "done")] == [1, 0, 0, 0]


def test_an_order_with_only_sap_s_basic_dates(cmms):
    header = "Order,Equipment,Order Type,Basic start date,Basic fin. date"
    cmms.save("a.csv", header, "1,RO-01,PM01,13.03.2024,14.03.2024")
    assert orders(cmms.ingest(), "done", "started", "finished") == [
        (True, "03-13 00:00", "03-14 00:00")
    ]


def test_a_site_s_own_columns_types_and_statuses(cmms):
    cmms.save("a.csv", "Ref,Kit,When,Type,Status,Hours", "1,RO-01,2024-03-13,ZX,70,1:30")
    assert "set columns = { asset = " in cmms.ingest().errors[0]

    columns = 'columns = { work_order = "Ref", asset = "Kit", started = "When" }\n'
    result = cmms.settings("work_orders", extra=columns, trains=True).ingest()
    assert orders(result, "category", "done", "labour_hours") == [("other", True, 1.5)]
    assert {finding.kind for finding in result.findings} == {"unknown_status", "unknown_order_type"}

    codes = 'types = { ZX = "corrective" }\nstatuses = { 70 = "cancelled" }'
    result = cmms.settings("work_orders", extra=columns + codes, trains=True).ingest()
    assert (orders(result, "category", "done"), result.findings) == ([("corrective", False)], [])


@pytest.mark.parametrize(
    ("status", "progress"),
    [("In Progress", "done"), ("Not started", "planned"), ("Canceled", "cancelled"), ("?", None)],
)
def test_statuses_in_words(status, progress):
    assert progress_of(status, {}) == progress


def test_types_in_words():
    types = ["Corrective maintenance", "Unplanned", "Planned", "Calibration", "Project"]
    expected = ["corrective", "corrective", "preventive", "inspection", "other"]
    assert [category_of(kind, {}) for kind in types] == expected


def test_the_later_export_stands_whichever_arrives_first_and_outlives_its_file(cmms):
    early = cmms.save("z.csv", HEADER, CIP.replace("closed", "approved"), "2,RO-02,,,,2024-01-21")
    cmms.save("a.csv", HEADER, CIP, CIP.replace("RO-01", "RO-02"))
    held = early.rename(cmms.folder / "held")
    cmms.ingest()
    held.rename(early)
    expected = [("1", "RO-01", "closed"), ("1", "RO-02", "closed"), ("2", "RO-02", None)]
    assert orders(cmms.ingest(), "work_order", "asset", "status") == expected

    for path in (cmms.folder / "in").iterdir():
        path.unlink()
    cmms.save("b.csv", HEADER, CIP.replace("closed", "cancelled"))
    assert orders(cmms.ingest(), "work_order", "cancelled") == [("1", True), ("2", False)]


def test_orders_on_other_assets_or_none_are_kept_and_counted(site):
    site.settings("work_orders").save("a.csv", HEADER, CIP, "2,,CM,Roof leak,closed,2024-01-21")
    site.refresh()
    assert site.rows("SELECT asset, listed FROM work_orders") == [("RO-01", False), (None, False)]
    assert "1 are on assets that plant.toml does not list" in site.findings("unlisted_assets")[0]


def test_bad_rows_are_set_aside_and_the_rest_loads(cmms):
    rows = {
        "2,RO-01,CM,,closed,2024-02-30,,,": "started '2024-02-30' is not a date",
        ",RO-01,CM,,closed,2024-02-01,,,": "the order has no number",
        "3,RO-01,CM,,closed,2024-02-02,2024-02-01,,": "the order finishes before it starts",
        "4,RO-01,CM,,closed,,,,": "the order has no start, and its status is not a planned one",
        "5,RO-01,CM,Leak, big,closed,2024-02-02,,,1": "the row has 10 cells where the header has 9",
        CIP.replace(
            "High pH CIP", "Soak"
        ): "line 8 is of the same order and asset, and replaces it",
    }
    cmms.save("a.csv", HEADER, *rows, CIP)
    result = cmms.ingest()
    assert orders(result, "work_order", "description") == [("1", "High pH CIP")]
    refused = result.tables["rejected_rows"]
    assert dict(zip(refused["line"], refused["cause"], strict=True)) == dict(
        enumerate(rows.values(), 2)
    )


def test_a_new_plant_has_no_orders_yet(cmms):
    cmms.save("a.csv", HEADER)
    cmms.save("b.csv")
    assert cmms.ingest().errors == []
    cmms.save("a.csv", HEADER, CIP)
    assert orders(cmms.ingest(), "work_order") == [("1",)]


def test_the_date_order_comes_from_any_column_or_file_and_follows_the_setting(cmms):
    cmms.save("a.csv", HEADER, "1,RO-01,,,,01/02/2024,,,")
    assert "date_order" in cmms.ingest().errors[0]
    proof = cmms.save("b.csv", HEADER, "2,RO-01,,,,12/03/2024,13/03/2024,,")
    assert orders(cmms.ingest(), "started") == [("02-01 00:00",), ("03-12 00:00",)]
    proof.unlink()
    cmms.settings("work_orders", extra='date_order = "mdy"', trains=True)
    assert orders(cmms.ingest(), "started") == [("01-02 00:00",), ("03-12 00:00",)]


@pytest.mark.slow
def test_a_layout_that_uses_an_element_twice_fails_every_refresh_until_mended(site):
    npd = '[[sources]]\nname = "npd"\nkind = "files"\npath = "in/npd.csv"'
    short = "\n[planning]\nhorizon_years = 1\nmembers = 20"
    site.settings("work_orders", "in/orders.csv", npd + short, trains=True)
    site.save("npd.csv", "Day,NPD01,NPD02", *(f"2024-01-{d},1.{d},1.{d}" for d in range(10, 30)))
    events = "SELECT layout FROM maintenance_events WHERE origin = 'logged'"

    def log(layout):
        site.save("orders.csv", HEADER, f"7,RO-01,PM,Swap,closed,2024-01-20,,,{layout}")

    log("234N5678")
    site.refresh()
    log("224N5678")
    for command in ("check", "refresh", "refresh"):
        output = site.run(command, status=1)
        assert "in/orders.csv, line 2" in output
        assert "uses element 2 twice. Name each socket at most once" in output
    assert site.rows(events) == [("234N5678",)]
    log("2345678N")
    site.refresh()
    assert site.rows(events) == [("2345678N",)]
