import json

import pytest
from support.ground import MAY

from uavwsn.model.site import Sensor

ROWS = [
    ("2026-05-01T10:00:00.000Z", "temp", "-3.5"),
    ("2026-05-01T10:00:00.000Z", "rh", "81"),
    ("2026-05-01T10:10:00.000Z", "temp", "4.25"),
]
CSV = "time,temp,rh\n2026-05-01T10:00:00Z,-3.5,81\n2026-05-01T10:10:00Z,4.25,\n"
TOA5 = (
    '"TOA5","Ridge","CR1000","1234","CR1000.Std.32","CPU:met.CR1","4711","Table1"\r\n'
    '"TIMESTAMP","RECORD","temp","rh"\r\n"TS","RN","Deg C","%"\r\n"","","Avg","Smp"\r\n'
    '"2026-05-01 10:00:00",0,-3.5,81\r\n"2026-05-01 10:10:00",1,4.25,"NAN"\r\n'
)


@pytest.mark.parametrize("piece_bytes", [7, 2**18])
@pytest.mark.parametrize(
    "text",
    [
        CSV,
        TOA5,
        "\ufeff" + CSV.replace("\n", "\r").rstrip(),
        "Orchard logger\nSerial,12345\n2026-05-01\n\n# " + CSV + CSV.partition("\n")[0] + "\n,,\n",
        "Datum;Uhrzeit;temp;rh\n1.5.2026;10:00;-3,5;81\n01.05.2026;10:10:00;4,25\n",
        "ts\ttemp\trh\ns\t°C\t%\n1777629600\t-3.5\t81\n1777630200\t4.25\tNA\n" + "\0" * 90,
        '"Plot Title: 7"\n"#","Date Time, GMT+02:00","temp","rh"\n'
        "1,2026/05/01 12:00,-3.5,81\n2,2026/05/01 12:10,4.25,\n",
        '{"time": 1777629600, "temp": -3.5, "rh": 81}\n{"time": 1777630200, "temp": 4.25}',
        '[\n{"time": 1777629600, "temp": -3.5, "rh": 81},\n{"time": 1777630200, "temp": 4.25}\n]\n',
        json.dumps(
            [{"time": ROWS[0][0], "temp": -3.5, "rh": 81}, {"time": ROWS[2][0], "temp": 4.25}],
            indent=1,
        ),
    ],
)
def test_ordinary_files_give_the_same_rows(ground, text, piece_bytes):
    ground.append("oak1/log.dat", text, piece_bytes=piece_bytes)
    assert ground.rows("time", "field", "value") == ROWS


def test_a_file_that_a_head_of_version_1_sent_as_one_reading_is_read_as_a_file(ground):
    ground.add(("oak1", CSV), ("camera", b"\xff" * 20_000), ("note", "two\nlines"))
    assert ground.rows("time", "field", "value") == [*ROWS, (MAY, "value", "two\nlines")]
    assert "--files restores: 1, from camera" in ground.said


def test_toa5_gives_its_station_and_units_and_takes_the_loggers_zone(ground):
    ground.append("CR1000_Table1.dat", TOA5)
    assert ground.rows("sensor", "unit")[:2] == [("Ridge", "Deg C"), ("Ridge", "%")]
    assert "taken as UTC" in ground.said
    met = Sensor(id="met", aliases=("1234",), lat=1, lon=2)
    rows = ground.rows("sensor", "time", sensors=[met], timezone="-05:00")
    assert (rows[0], ground.said) == (("met", "2026-05-01T15:00:00.000Z"), "")


def test_a_line_that_is_cut_by_a_visit_waits_for_its_end(ground):
    reader = ground.reader()

    def new_values():
        return [each.values for each in reader.read()]

    ground.append("a.csv", "time,v\n1777629600,1\n")
    ground.append("a.csv", "1777629660,0.2")
    assert new_values() == [{"v": 1}]
    ground.append("a.csv", "7\n")
    assert new_values() == [{"v": 0.27}]


def test_a_reader_that_begins_in_the_middle_of_a_log_finds_its_header(ground):
    ground.append("a.csv", CSV + "2026-05-01T10:20:00Z,")
    reader = ground.reader()
    reader.last_id = 1
    ground.append("a.csv", "5,6\n")
    assert [each.values for each in reader.read()] == [{"temp": 5, "rh": 6}]


def test_a_rotated_log_gives_each_row_once_and_equal_rows_of_one_log_all_stay(ground):
    twice = CSV + CSV.splitlines()[-1] + "\n"
    ground.append("log.csv", twice)
    ground.append("log.csv.1", twice)
    ground.append("log.csv", CSV, head="h2")
    assert ground.rows("time", "field", "value") == [*ROWS, ROWS[-1], *ROWS]


def test_a_log_whose_start_went_to_another_folder_still_gives_its_rows(ground):
    ground.append("a.csv", CSV, arrives=False)
    ground.append("a.csv", "2026-05-01T10:20:00Z,5,6\n")
    assert ground.rows() == [("a", "value1", "5"), ("a", "value2", "6")]
    assert "start is in another folder" in ground.said
    named = {"formats": [{"columns": ["time", "temp", "rh"]}]}
    assert ground.rows(**named) == [("a", "temp", "5"), ("a", "rh", "6")]


def test_dates_that_could_be_read_two_ways_are_kept_as_text_until_the_scenario_says(ground):
    ground.append("a.csv", "date,v\n01/05/2026 10:00,1\n")
    assert ground.rows("time", "field", "value") == [
        ("", "v", "1"),
        ("", "time", "01/05/2026 10:00"),
    ]
    assert "such as '01/05/2026 10:00', from a.csv" in ground.said
    said = {"formats": [{"match": "*.csv", "time_format": "%d/%m/%Y %H:%M"}]}
    assert ground.rows("time", **said) == [(ROWS[0][0],)]


def test_the_hour_that_comes_twice_in_autumn_is_told_apart(ground):
    clocks = ("02:00", "02:30", "02:00", "02:30", "03:00")
    ground.append("a.csv", "time,v\n" + "".join(f"2026-10-25 {clock},1\n" for clock in clocks))
    times = [time[11:16] for (time,) in ground.rows("time", timezone="Europe/Rome")]
    assert times == ["00:00", "00:30", "01:00", "01:30", "02:00"]


def test_another_code_page_is_said_and_can_be_given(ground):
    ground.append("a.csv", "time,°C\n1777629600,1\n".encode("cp1252"))
    assert ground.rows("field") == [("\ufffdC",)] and "not UTF-8" in ground.said
    assert ground.rows("field", formats=[{"encoding": "cp1252"}]) == [("°C",)]


def test_small_files_are_readings_and_other_files_are_counted(ground):
    ground.append("soil3.2026-05-01.json", '{"vwc": 0.27}')
    ground.append("soil4.txt", "0.31")
    ground.append("README.txt", "These probes were dug in on 1 May, by the gate.\n")
    ground.append("cam/1.JPG", b"\xff\xd8" * 9)
    assert ground.rows("sensor", "field", "value", "time") == [
        ("soil3", "vwc", "0.27", MAY),
        ("soil4", "value", "0.31", MAY),
    ]
    assert "no tables, which --files restores: 2, from README.txt, cam/1.JPG" in ground.said


def test_a_text_with_another_separator_and_a_number_that_may_be_grouped_stay_as_they_are(ground):
    ground.append("a.csv", "time,v,note\n1777629600,1,wet; cold\n")
    ground.append("b.csv", "time;v;count\n1777629600;0,5;1.200\n")
    assert [value for *_, value in ground.rows()] == ["1", "wet; cold", "0.5", "1.200"]


def test_a_format_for_other_readings_leaves_a_file_alone(ground):
    formats = [
        {"columns": ["a", "b", "c"], "separator": "|"},
        {"sensor": "node"},
        {"time_format": "%d/%m/%Y"},
    ]
    ground.append("a.csv", CSV)
    assert ground.rows("time", "field", "value", formats=formats) == ROWS
    assert "fit no reading: readings.formats[1], readings.formats[2]." in ground.said
