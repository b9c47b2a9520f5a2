"""The same four synthetic readings, a minute apart, as different programs save them."""

import io
from datetime import datetime, time, timedelta

import numpy as np
import pandas as pd
import pytest

VALUES, TIMES = [21.5, -3.25, 22.0, 0.75], [0, 60, 120, 180]
STAMP = "2024-03-13 10:0{i}:00"
INFLUX = (
    "#group,false,false,true,true,false,false,true\n"
    "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string\n"
    "#default,_result,,,,,,\n,result,table,_start,_stop,_time,_value,_field"
)
INFLUX_ROW = ",,0,2024-03-13T00:00:00Z,2024-03-14T00:00:00.123456789Z,2024-03-13T10:0{i}:00Z,{v},T"


def table(head, row):
    """In `row`, i is the minute, v the value, c the value with a decimal comma, s the seconds."""
    rows = [
        row.format(i=i, v=v, c=str(v).replace(".", ","), s=60 * i, epoch=1710324000 + 60 * i)
        for i, v in enumerate(VALUES)
    ]
    return "\n".join([head, *rows] if head else rows) + "\n"


def assert_clean(log):
    assert (log.values.tolist(), log.times.tolist(), log.warnings) == (VALUES, TIMES, ())


DIALECTS = {
    "tabs": ("time\ttemp", STAMP + "\t{v}", {}),
    "aligned with spaces": ("# t_s   temp", "  {s}     {v}", {}),
    "Markdown": ("| time | temp |\n|---|---|", f"| {STAMP} | {{v}} |", {}),
    "declared separator": ('sep=;\n"Time";"temp"', STAMP + ";{v} °C", {}),
    "quoted decimal commas": ("time,temp", STAMP + ',"{c}"', {}),
    "whole lines in quotes": ('"time,temp"', f'"{STAMP},{{v}}"', {"column": "temp"}),
    "stray semicolons": ("time,temp;;", STAMP + ",{v};;", {"column": "temp"}),
    "German Excel": ("Zeit;Temperatur [°C]", "13.03.2024 10:0{i};{c}", {"column": "temperatur"}),
    "French Excel": ("Date;Heure;Température", "13/03/2024;10h0{i};{c}", {}),
    "Finnish Excel": ("Aika;Lämpötila", "13.3.2024 10.0{i};{c}", {}),
    "Hungarian Excel": ("Idő;Hő", "2024. 03. 13. 10:0{i};{c}", {}),
    "Spanish Excel": ("Fecha;T", "13/03/2024 10:0{i}:00 a. m.;{c}", {}),
    "Korean Excel": ("시간,온도", "2024-03-13 오후 1:0{i}:00,{v}", {}),
    "US Excel": ("Time,T", "3/13/24 12:0{i}:00\u202fAM,{v}", {}),
    "Excel's mm:ss.0": ("Time,T", "0{i}:00.0,{v}", {}),
    "MATLAB": ("Time,T", "13-Mar-2024 10:0{i}:00,{v}", {}),
    "JavaScript": ("Time,T", "Wed Mar 13 2024 10:0{i}:00 GMT+0100 (CET),{v}", {}),
    "ctime": ("", "Wed Mar 13 10:0{i}:00 2024,{v}", {}),
    "syslog": ("", "Mar 13 10:0{i}:00,{v}", {"time_column": 1, "time_format": "%b %d %X"}),
    "R's row labels": ('"date","temp"', f'"{{i}}","{STAMP}",{{v}}', {"column": "temp"}),
    "dotted time apart": ("Date;Time;T;;", "13/03/2024;18.0{i}.00;{c};;", {"column": "T"}),
    "date, hour and minute": ("date,hour,minute,T", "2024-03-13,10,{i},{v}", {}),
    "hour, minute and second": ("hour,minute,second,T", "10,{i},0,{v}", {}),
    "two names over one time": ("date,time,T,RH", STAMP + ",{v},40", {"column": "T"}),
    "a buoy": ("#YY MM DD hh mm ATMP\n#yr mo dy hr mn degC", "24 03 13 10 0{i} {v}", {}),
    "compact dates": ("MESS_DATUM;TT;eor", "20240313100{i};  {v};eor", {"column": "TT"}),
    "epoch seconds": ("", "{epoch},{v}", {}),
    "epoch milliseconds": ("timestamp,T", "{epoch}000,{v}", {}),
    "t beside T": ("T,t", "{v},{s}", {"time_unit": "s"}),
    "a title and long names": (
        '"Plot Title: roof"\n"#","Date Time, GMT-04:00","Temp, °C (S/N: 1)","RH, % (S/N: 1)"',
        "{i},03/13/24 01:0{i}:00 PM,{v},40",
        {"column": "temp"},
    ),
    "details above the table": (
        "latitude,longitude,elevation,timezone\n52.5,13.4,38.0,GMT\n\ntime,temperature_2m (°C)",
        STAMP + ",{v}",
        {},
    ),
    "Campbell TOA5": (
        '"TOA5","Roof","CR1000","1234","CR1000.Std.32","CPU:a.CR1","5678","Table1"\n'
        '"TIMESTAMP","RECORD","BattV_Min","AirTC_Avg"\n"TS","RN","Volts","Deg C"\n'
        '"","","Min","Avg"',
        f'"{STAMP}",{{i}},12.9,{{v}}',
        {"column": "AirTC"},
    ),
    "Home Assistant": ("entity_id,state,last_changed", "a.t,{v},2024-03-13T10:0{i}:00.000Z", {}),
    "InfluxDB 1": ("name,tags,time,value", "room,,{epoch}000000000,{v}", {}),
    "InfluxDB 2": (INFLUX, INFLUX_ROW, {"column": "_value"}),
    "ThingSpeak": ("created_at,entry_id,field1,", STAMP + " UTC,{i},{v},", {"column": "field1"}),
    "Arduino": ("Initializing SD card...\ndone.\nmillis,temp", "{s}000, {v}", {}),
    "Arduino, no header": ("Ready", "{s}000,{v}", {"time_unit": "ms"}),
    "serial monitor": ("", "10:0{i}:00.123 -> {v}", {}),
    "serial monitor with names": (
        "09:59:58.001 -> hum,temp", "10:0{i}:00.123 -> 40,{v}", {"column": "temp"},
    ),
    "serial plotter": ("", "hum:4{i},temp:{v}", {"column": "temp", "interval": 60}),
    "labelled values": (
        "DHT test!", "Humidity: 40%  Temperature: {v}°C", {"column": "temp", "interval": 60},
    ),
    "Tera Term": ("time temp hum", f"[{STAMP}.123] {{v}} 40", {"column": "temp"}),
    "one column": ("temp", "{c}", {"interval": 60}),
}  # fmt: skip


@pytest.mark.parametrize("name", DIALECTS)
def test_each_dialect_gives_the_same_readings(read, name):
    head, row, keys = DIALECTS[name]
    assert_clean(read(table(head, row), **keys))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(read, encoding, end):
    text = table("t_s,rh,T (°C)", "{s},40,{v}").replace("\n", end)
    assert_clean(read(text.encode(encoding), column="T (°C)"))


def test_another_code_page_is_declared(read):
    raw = table("Время;Влага;Тепло", STAMP + ";40;{c}").encode("cp1251")
    assert_clean(read(raw, column="тепло", encoding="cp1251"))


def test_one_field_of_an_influx_export_with_several(read):
    other = table(INFLUX, INFLUX_ROW.replace("{v},T", "40,RH"))
    text = table(INFLUX, INFLUX_ROW) + "\n" + other
    assert_clean(read(text, column="_value", where={"_field": "T"}))


@pytest.mark.parametrize("index", ["naive", "zoned", "elapsed"])
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}])
def test_pandas(read, index, style):
    times = pd.date_range("2024-03-31 01:58", periods=4, freq="min", tz="Europe/Berlin")
    naive = times.tz_convert(None)
    times = {"naive": naive, "zoned": times, "elapsed": times - times[0]}[index]
    frame = pd.DataFrame({"hum": [40, np.nan, 41, 42], "temp": VALUES}, times)
    assert_clean(read(frame.to_csv(**style), column="temp"))


def test_numpy(read):
    file = io.BytesIO()
    np.savetxt(file, np.c_[TIMES, VALUES], header="t_s temp")
    assert_clean(read(file.getvalue()))


@pytest.mark.parametrize(
    "when",
    [
        lambda i: datetime(2024, 3, 13, 23, 58) + timedelta(minutes=i),
        lambda i: time(10, i),
        lambda i: timedelta(hours=30, minutes=i),
        lambda i: f"13.03.2024 10:0{i}",
        lambda i: 45364 + i / 1440,
    ],
)
def test_xlsx(read, workbook, when):
    rows = [["Roof"], [], ["Date", "T"], *([when(i), v] for i, v in enumerate(VALUES))]
    assert_clean(read(workbook(Notes=[["Read me"]], Data=rows), column="T"))


@pytest.mark.parametrize(
    ("names", "column"),
    [
        ("Unnamed: 0,minute,temp", "temp"),
        ("Unnamed: 0,minute,temp", 3),
        ("Unnamed: 0.1,Unnamed: 0,temp", "temp"),
        ("5 cm,10 cm,20 cm", "20 cm"),
        ("0,minute,temp", "temp"),
    ],
)
def test_names_that_look_like_numbers_are_a_header(read, names, column):
    log = read(f"{names}\n0,0,15.0\n1,1,15.1\n2,2,15.2\n", interval=60, column=column)
    assert (log.values.tolist(), log.skipped, log.warnings) == ([15, 15.1, 15.2], {}, ())


@pytest.mark.parametrize("column", [2, 3, 4])
def test_a_header_of_numbers_gets_a_warning_that_settles_it(read, column):
    rows = "".join(f"12\t{day}\t{day / 10 - 4:.1f}\t{day // 9}\n" for day in range(1, 31))
    text, keys = "51000\t2022\t9300\t0\n" + rows, {"interval": 60, "column": column}
    (warning,) = read(text, **keys).warnings
    assert "line 1 was read as data, but lies far outside" in warning and "`header` to 1" in warning
    plain, settled, kept = read(rows, **keys), *(read(text, **keys, header=h) for h in (1, False))
    assert settled.values.tolist() == plain.values.tolist() == kept.values[1:].tolist()
    assert plain.warnings == settled.warnings == kept.warnings == ()
