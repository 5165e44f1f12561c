"""Exports laid out as historians and loggers write them, each holding the same planted readings.

The files are model-written from the products' documented layouts; none came from a live system.
"""

import pytest

from tests.connectors.exports.reading import read, utc

# On 21 October 2024, in Berlin: DP is 1.5 at ten and bad at eleven; Q is 1200.5, then 1201.
TEN, ELEVEN = utc("2024-10-21 08:00"), utc("2024-10-21 09:00")
TRUTH = {("DP", TEN): 1.5, ("DP", ELEVEN): "bad", ("Q", TEN): 1200.5, ("Q", ELEVEN): 1201}

EXPORTS = {
    "PI DataLink, sampled": """\
Start time,21-Oct-24 10:00:00,
End time,*,
Interval,1h,
,,
,DP,Q
,Train 1 differential pressure,Train 1 feed flow
,bar,m3/h
21-Oct-24 10:00:00,1.5,1200.5
21-Oct-24 11:00:00,[-11059] No Good Data For Calculation,1201
 , ,
""",
    "PI DataLink, under descriptions": """\
,Differential pressure,Feed flow
Tag,DP,Q
Units,bar,m3/h
21-Oct-24 10:00:00,1.5,1200.5
21-Oct-24 11:00:00,I/O Timeout,1201
""",
    "PI DataLink, compressed": """\
DP,,,Q,
Number of Values:,2,,Number of Values:,2
21-Oct-24 10:00:00,1.5,,21-Oct-24 10:00:00,1200.5
21-Oct-24 11:00:00,Bad Input,,21-Oct-24 11:00:00,1201
""",
    "PI Vision": """\
Data Source,Time,Value
DP,2024-10-21 10:00:00.000,1.5
DP,2024-10-21 11:00:00.000,No Data
Q,2024-10-21 10:00:00.000,1200.5
Q,2024-10-21 11:00:00.000,1201
""",
    "PI Web API": """\
Name,Timestamp,Value,UnitsAbbreviation,Good,Questionable,Substituted
DP,2024-10-21T08:00:00Z,1.5,bar,True,False,False
DP,2024-10-21T09:00:00Z,1.6,bar,True,True,False
Q,2024-10-21T08:00:00Z,1200.5,m3/h,True,False,False
Q,2024-10-21T09:00:00Z,1201,m3/h,True,False,True
""",
    "Wonderware, from Management Studio": """\
DateTime,TagName,Value,vValue,Quality,QualityDetail,OPCQuality,wwTimeZone
2024-10-21 08:00:00.0000000,DP,1.5,1.5,133,192,192,UTC
2024-10-21 09:00:00.0000000,DP,NULL,NULL,1,24,24,UTC
2024-10-21 08:00:00.0000000,Q,NULL,1200.5,133,192,192,UTC
2024-10-21 09:00:00.0000000,Q,1201,1201,0,192,192,UTC

(4 rows affected)

Completion time: 2024-10-22T10:00:00.123+02:00
""",
    "Wonderware Query": """\
TagName\tDateTime\tValue\tQuality\tQualityDetail
DP\t10/21/2024 10:00:00 AM\t1.5\t133\t192
DP\t10/21/2024 11:00:00 AM\t0\t1\t24
Q\t10/21/2024 10:00:00 AM\t1200.5\t133\t192
Q\t10/21/2024 11:00:00 AM\t1201\t0\t192
""",
    "InTouch": """\
$Date,$Time,DP,Q
10/21/24,10:00:00,1.5,1200.5
10/21/24,11:00:00,?,1201
""",
    "Ignition, a dataset": """\
"#NAMES"
"t_stamp","DP","Q"
"#TYPES"
"date","D","D"
"#ROWS","2"
"Mon Oct 21 10:00:00 CEST 2024","1.5","1,200.5"
"Mon Oct 21 11:00:00 CEST 2024","null","1,201"
""",
    "Ignition, its tables": """\
tagpath,intvalue,floatvalue,stringvalue,datevalue,dataintegrity,t_stamp
DP,NULL,1.5,NULL,NULL,192,1729497600000
DP,NULL,0,NULL,NULL,0,1729501200000
Q,NULL,1200.5,NULL,NULL,192,1729497600000
Q,1201,NULL,NULL,NULL,192,1729501200000
""",
    "WinCC, a panel's log": """\
"VarName";"TimeString";"VarValue";"Validity";"Time_ms"
"DP";"21.10.2024 10:00:00";1,5;1;45586416666,67
"Q";"21.10.2024 10:00:00";1200,5;1;45586416666,67
"$RT_OFF$";"21.10.2024 10:30:00";0;2;45586437500
"DP";"21.10.2024 11:00:00";0;0;45586458333,33
"Q";"21.10.2024 11:00:00";1201;1;45586458333,33
"$RT_COUNT$";6;;;;
""",
    "WinCC, a trend": """\
"DP Time";"DP ValueY";"Q Time";"Q ValueY"
21.10.2024 10:00:00;1,5;21.10.2024 10:00:00;1200,5
21.10.2024 11:00:00;###;21.10.2024 11:00:00;1201
""".encode("utf-16"),
    "FactoryTalk, narrow": """\
DateAndTime,Millitm,TagName,Val,Status,Marker
10/21/2024 10:00:00,0,DP,1.5, ,B
10/21/2024 10:00:00,0,Q,1200.5, ,B
10/21/2024 11:00:00,0,DP,0,E,
10/21/2024 11:00:00,0,Q,1201, ,
""",
    "FactoryTalk, wide": """\
;Date,Time,Millitm,Marker,DP,Sts_00,Q,Sts_01
10/21/2024,10:00:00,0,B,1.5,,1200.5,
10/21/2024,11:00:00,0,,0,E,1201,
""",
    "IP.21": """\
NAME,IP_TREND_TIME,IP_TREND_VALUE,IP_TREND_QSTATUS
DP,21-OCT-24 10:00:00.0,1.5,Good
Q,21-OCT-24 10:00:00.0,1200.5,Good
DP,21-OCT-24 11:00:00.0,0,Bad
Q,21-OCT-24 11:00:00.0,1201,Good
""",
    "Kepware": """\
DP_VALUE,DP_TIMESTAMP,DP_QUALITY,Q_VALUE,Q_TIMESTAMP,Q_QUALITY
1.5,2024-10-21 10:00:00,192,1201,2024-10-21 11:00:00,192
0,2024-10-21 11:00:00,0,1200.5,2024-10-21 10:00:00,192
""",
    "InfluxDB": """\
#group,false,false,true,false,false,true,true
#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string,string
#default,_result,,,,,,
,result,table,_start,_time,_value,_field,_measurement
,,0,2024-10-01T00:00:00Z,2024-10-21T08:00:00Z,1.5,DP,ro
,,0,2024-10-01T00:00:00Z,2024-10-21T09:00:00Z,NaN,DP,ro
,,1,2024-10-01T00:00:00Z,2024-10-21T08:00:00Z,1200.5,Q,ro
,,1,2024-10-01T00:00:00Z,2024-10-21T09:00:00Z,1201,Q,ro
""",
    "a Campbell logger": """\
"TOA5","RO","CR1000","1234","CR1000.Std.32","CPU:ro.CR1","1","Hourly"
"TIMESTAMP","RECORD","DP","Q"
"TS","RN","bar","m3/h"
"","","Avg","Avg"
"2024-10-21 10:00:00",1,1.5,1200.5
"2024-10-21 11:00:00",2,"NAN",1201
""",
    "German Excel": """\
Anlage Süd;;;
Datum;Uhrzeit;DP;Q
;;[bar];[m³/h]
Mo 21.10.2024;10:00;1,500;1.200,5
Mo 21.10.2024;11:00;#WERT!;1.201
Mittelwert;;1,5;1.200,75
""".encode("cp1252"),
    "a report with alarms": """\
Time,Tag,Min,Avg,Max,Status
2024-10-21 10:00,DP,1,1.5,2,OK
2024-10-21 11:00,DP,0,0,0,Error
2024-10-21 10:00,Q,1100,1200.5,1300,OK
2024-10-21 11:00,Q,1100,1201,1300,High
""",
}


@pytest.mark.parametrize("product", EXPORTS)
def test_each_product_gives_the_planted_readings(tmp_path, product):
    found, set_aside = read(tmp_path, EXPORTS[product], timezone="Europe/Berlin")
    wanted = {key: value for key, value in found.items() if key[0] in ("DP", "Q")}
    assert {k: "bad" if isinstance(v, tuple) else v for k, v in wanted.items()} == TRUTH
    assert set_aside == []


def test_a_file_of_one_tag_that_its_title_names(tmp_path):
    found, _ = read(tmp_path, "Tag name:,DP\nTime,Value,Quality\n2024-10-21 08:00,1.5,Good\n")
    assert found == {("DP", TEN): 1.5}
