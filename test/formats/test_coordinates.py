import pytest
from hypothesis import given
from hypothesis import strategies as st

from uavwsn.formats.coordinates import parse_angle, parse_number, parse_position
from uavwsn.spreadsheet import as_text, from_text


@pytest.mark.parametrize(
    "text",
    [
        "-37.81",
        "-37,81",
        "\u221237.81",
        "37.81 S",
        "s37.81",
        "-37.81°",
        "-37.81 S",
        "37°48'36\"S",
        "37° 48\u2032 36\u2033 S",
        "37º48\u201936\u201d S",
        "37°48'36''S",
        "S 37 48.6",
        "-37 48 36,0",
        "37:48:36S",
        "-37d48m36s",
        "37d48m36sS",
        "37 deg 48' 36.00\" S",
        "-3.781E+01",
    ],
)
def test_spellings_of_one_latitude(text):
    assert parse_angle(text, "lat") == pytest.approx(-37.81)


def test_the_sign_holds_for_less_than_a_degree():
    assert parse_angle("-0°30'", "lon") == -0.5


def test_seconds_are_not_south():
    assert parse_angle("37d48m36s", "lat") == pytest.approx(37.81)


@pytest.mark.parametrize(
    ("text", "axis", "problem"),
    [
        ("37.81 E", "lat", "not a latitude"),
        ("-37.81 N", "lat", "both a minus sign and N"),
        ("37°78'", "lat", "impossible minutes"),
        ("3.7 O", "lon", "east in some languages"),
        ("37.810.826", "lat", "not an angle"),
        ("inf", "lat", "not an angle"),
        ("1e999", "lat", "not a number"),
    ],
)
def test_doubtful_angles_are_refused(text, axis, problem):
    with pytest.raises(ValueError, match=problem):
        parse_angle(text, axis)


@pytest.mark.parametrize(
    "text",
    [
        "-37.5,144.25",
        "(-37.5, 144.25)",
        "-37.5 144.25",
        "-37,5; 144,25",
        "-37,5 144,25",
        "-37,5, 144,25",
        "37°30'00\"S 144°15'00\"E",
        "37° 30' S 144° 15' E",
        "S 37 30 E 144 15",
        "144.25E, 37.5S",
    ],
)
def test_spellings_of_one_position(text):
    assert parse_position(text) == (-37.5, 144.25)


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("5,813,234.5", None, 5813234.5),
        ("5.813.234,5", None, 5813234.5),
        ("5 813 234,5", None, 5813234.5),
        ("5'813'234.5", None, 5813234.5),
        ("1,250", ".", 1250),
        ("1,250", ",", 1.25),
        ("1.250", ",", 1250),
        ("0,250", None, 0.25),
    ],
)
def test_grouped_numbers(text, decimal, value):
    assert parse_number(text, decimal) == value


def test_a_comma_that_nothing_settles_is_refused():
    with pytest.raises(ValueError, match="decimal comma or a thousands separator"):
        parse_number("1,250", None)


@pytest.mark.parametrize("cell", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "\r1"])
def test_formulas_become_text(cell):
    assert as_text(cell) == f"'{cell}"


@pytest.mark.parametrize("cell", ["-37.81", "h1", "", "a=b", "'quoted'"])
def test_other_cells_are_left_alone(cell):
    assert as_text(cell) == cell


@given(st.text("'=-+@ \t1a", max_size=5))
def test_the_guard_can_be_undone(cell):
    assert from_text(as_text(cell)) == cell
