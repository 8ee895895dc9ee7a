"""How heads sleep, as a scenario and a file of heads say it."""

import pytest

from uavwsn.errors import InputError
from uavwsn.formats.exports import heads_csv
from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.site import read_site
from uavwsn.planning.layout import make_layout

KINDS = "kinds: [{name: Station, wake_range_m: 900, boot_s: 40}, {name: mote, board: MicroPython}]"


def site_of(tmp_path, rows, settings=KINDS):
    (tmp_path / "heads.csv").write_text(rows)
    (tmp_path / "field.yaml").write_text(f"heads: {{installed: heads.csv, {settings}}}\n")
    scenario = load_scenario(tmp_path / "field.yaml")
    return scenario, read_site(scenario)


def test_each_head_sleeps_as_its_row_says_and_the_plans_file_says_the_same(tmp_path):
    rows = """id;lat;lon;Kind;Windows;Wake address
        a;47.1;8.1;station;;0042
        b;47.1;8.101;MOTE;-;
        c;47.1;8.102;;10:00-10:20, 16:00-16:20 +02:00;"""
    scenario, site = site_of(tmp_path, rows)
    a, b, c = site.installed_heads
    assert (scenario.heads.kind_of(a).boot_s, a.wake_address) == (40, "0042")
    assert [scenario.sleep_s(head) for head in (a, b, c)] == [0, 30, 0]
    assert [window.opens_s for window in scenario.heads.kind_of(c).open_windows] == [36000, 50400]
    _, again = site_of(tmp_path, heads_csv(make_layout(scenario, site)))
    assert again.installed_heads == site.installed_heads and not site.warnings


def test_without_kinds_a_column_of_that_name_is_the_users_own(tmp_path):
    _, site = site_of(tmp_path, "id,lat,lon,kind\na,47.1,8.1,pole\n", "mast_m: 3")
    assert site.installed_heads[0].kind is None


def test_settings_that_no_head_uses_are_warned_of(tmp_path):
    _, site = site_of(tmp_path, "id,lat,lon,wake_address\na,47.1,8.1,7\n", f"boot_s: 9, {KINDS}")
    told = " ".join(site.warnings)
    assert all(
        words in told for words in ("'Station', 'mote'", "wake_address of a", "boot_s has no")
    )


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("a,statoin,", "row 2.*no kind 'statoin': use Station, mote"),
        ("a,,10-11", "row 2.*'10-11' must be a window"),
        ("a,mote,10:00-11:00", "another way to sleep"),
        ("-a,station,", "for an option"),
    ],
)
def test_rows_that_are_refused(tmp_path, cells, words):
    with pytest.raises(InputError, match=words):
        site_of(tmp_path, f"lat,lon,id,kind,windows\n47.1,8.1,{cells}\n")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("wake_range_m: 900", "wake_range_m needs boot_s"),
        ("boot_s: 40", "boot_s is for heads that switch off"),
        ("sleep_s: 30, windows: 10:00-11:00", "two ways to sleep"),
        ("board: micropython, windows: 10:00-11:00", "windows is for Linux"),
        ("boot_s: 90, windows: 10:00-10:01", "longer than boot_s"),
        ("sleep_s: 30, battery_mah: 3000", "only with awake_ma and asleep_ma"),
        ("wake_command: poweroff", "wake_command is not a setting"),
        ("next_visit: 31/05/2027", "a date such as 2027-05-31"),
        ("kinds: [{name: a}]", "kind column of a file of heads"),
        ("kinds: [{name: a}, {name: A}]", r"kinds\[2\].name is 'A' again"),
        ("kinds: [{name: a, windows: noon}]", r"kinds\[1\].windows\[1\] must be a window"),
    ],
)
def test_settings_that_are_refused(tmp_path, settings, words):
    (tmp_path / "field.yaml").write_text(f"field: {{sensors: s.csv}}\nheads: {{{settings}}}\n")
    with pytest.raises(InputError, match=words):
        load_scenario(tmp_path / "field.yaml")
