"""What `uavwsn deploy` writes. benchmarks/booted runs it."""

import shlex
import shutil
import subprocess

import pytest
import typer
import yaml
from support.fields import DOCK, valley, write_field
from support.runs import uavwsn

from uavwsn.cli import deploy as command
from uavwsn.deploy import deployment
from uavwsn.deploy.wheel import WHEEL_NAME
from uavwsn.errors import InputError
from uavwsn.formats.scenario import load_scenario
from uavwsn.model.geo import distance_m, moved
from uavwsn.model.scenario import RadioSettings
from uavwsn.pickup.protocol.oscore import head_key
from uavwsn.run.job import plan_mission
from uavwsn.run.processes import scenario_in
from uavwsn.security.keys import load_key, new_key, write_key

pytestmark = pytest.mark.slow

QUICK = {"method": "nearest"}
WIFI = {"country": "no", "channel": 11}


@pytest.fixture(autouse=True)
def in_a_folder_with_a_key(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ROS_DOMAIN_ID", raising=False)
    write_key(tmp_path / "fleet.key", new_key())


@pytest.fixture
def deploy(tmp_path, capsys, monkeypatch):
    """Runs the command in this process, and gives what it printed."""
    # Packing takes a second, and test_packaging.py looks into it.
    monkeypatch.setattr(deployment, "wheel_bytes", lambda: b"")
    app = typer.Typer()
    app.command()(command.run)

    def run(source, *options):
        words = [str(source), "--key-file", "fleet.key", "--out", "out", *map(str, options)]
        app(words, standalone_mode=False)
        return capsys.readouterr().out

    return run


def with_heads(folder, addresses, *, fleet=None, **heads):
    """A scenario with an installed head for each id, at its address."""
    rows = ["id,lat,lon,address"]
    for number, (head, address) in enumerate(addresses.items()):
        lat, lon = moved(DOCK, 200, 300 * number)
        quoted = head.replace('"', '""')
        rows.append(f'"{quoted}",{lat},{lon},{address}')
    (folder / "heads.csv").write_text("\n".join(rows))
    scenario = {"field": {"dock": list(DOCK)}, "heads": {"installed": "heads.csv", **heads}}
    scenario |= {"fleet": fleet or {}, "planning": QUICK}
    (folder / "field.yaml").write_text(yaml.safe_dump(scenario))
    return folder / "field.yaml"


def setting(folder, name):
    """As install.sh reads it."""
    script = f'source "$0"/computer.env; printf %s "${{UAVWSN_{name}-unset}}"'
    return subprocess.check_output(["bash", "-c", script, folder], text=True)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_each_computer_gets_a_folder_and_a_head_only_its_own_key(tmp_path):
    source = write_field(tmp_path, heads=2, planning=QUICK)
    result = uavwsn("deploy", source, "--key-file", "fleet.key", "--out", "out")
    assert result.returncode == 0, result.stderr
    out = tmp_path / "out"
    assert {path.name for path in out.iterdir()} == {"ground", "uav1", "uav2", "h1", "h2"}
    for folder in out.iterdir():
        assert (folder / WHEEL_NAME).stat().st_size > 100_000
        assert "--uninstall" in subprocess.check_output([folder / "install.sh", "-h"], text=True)
    fleet_key = load_key("fleet.key")
    assert load_key(out / "uav2/fleet.key") == load_key(out / "ground/fleet.key") == fleet_key
    assert load_key(out / "h1/head.key") == head_key(fleet_key, "h1")
    held = b"".join(contents(out / "h1").values())
    for secret in (fleet_key.secret, head_key(fleet_key, "h2").secret):
        assert secret.hex().encode() not in held
    assert scenario_in(out / "uav1/scenario.json").field.dock == DOCK
    assert setting(out / "h1", "HOST_NAME") == "h1"


def test_the_ground_flies_the_same_heads_from_its_folder_alone(tmp_path, deploy):
    airspace = valley(tmp_path / "office", zone=True)
    (tmp_path / "office/ground.tif.aux.xml").write_text("<PAMDataset/>")
    source = write_field(tmp_path / "office", heads=3, airspace=airspace, planning=QUICK)
    first = plan_mission(source)
    deploy(source)
    shutil.rmtree(tmp_path / "office")
    (tmp_path / "out/ground").rename(tmp_path / "laptop")
    plan = plan_mission(tmp_path / "laptop/scenario.yaml", settings={"planning.seed": 5})
    assert (tmp_path / "laptop/field/ground.tif.aux.xml").exists()
    assert plan.zones == first.zones != ()
    for head, placed in zip(plan.heads, first.heads, strict=True):
        assert (head.id, head.installed) == (placed.id, True)
        assert head.address == f"coap://{head.id}.local"
        assert distance_m(head.position, placed.position) < 0.01


def test_the_copy_of_a_scenario_keeps_every_setting(tmp_path, deploy):
    uavs = [{"id": "kite", "link": "serial:/dev/ttyTHS1:921600", "address": "10.0.0.11"}]
    fleet = {"uavs": uavs, "wind": "4@270", "ground_address": "10.0.0.1"}
    source = with_heads(tmp_path, {"h1": ""}, fleet=fleet, access_point=WIFI)
    deploy(source, "--radio", "wifi")
    given = load_scenario(source, {"radio.preset": "wifi"})
    copy = load_scenario(tmp_path / "out/ground/scenario.yaml")
    assert copy.heads.installed == tmp_path / "out/ground/field/heads.csv"
    assert copy.model_dump(exclude={"heads": {"installed"}}) == given.model_dump(
        exclude={"heads": {"installed"}}
    )
    assert setting(tmp_path / "out/kite", "LINK") == "serial:/dev/ttyTHS1:921600"


def test_deploying_again_loses_neither_flights_nor_edits_nor_a_key(tmp_path, deploy):
    source = write_field(tmp_path, heads=2, planning=QUICK)
    deploy(source)
    ground = tmp_path / "out/ground"
    before = contents(tmp_path / "out")
    deploy(source)
    assert contents(tmp_path / "out") == before

    (ground / "campaign").mkdir()
    (ground / "campaign/readings.sqlite").write_text("a season")
    edited = (ground / "scenario.yaml").read_text() + "# Mind the cows.\n"
    (ground / "scenario.yaml").write_text(edited)
    (ground / "uavwsn-0.0.1-py3-none-any.whl").touch()
    first_key = load_key("fleet.key")
    (tmp_path / "fleet.key").unlink()
    write_key(tmp_path / "fleet.key", new_key())
    said = deploy(ground / "scenario.yaml", "--uavs", 1)
    assert (ground / "campaign/readings.sqlite").read_text() == "a season"
    assert (ground / "former-1-scenario.yaml").read_text() == edited
    assert load_key(ground / "former-1-fleet.key") == first_key
    assert [path.name for path in ground.glob("*.whl")] == [WHEEL_NAME]
    assert load_scenario(ground / "scenario.yaml").heads.installed == ground / "placed_heads.csv"
    assert "the folders uav2 are of an earlier deployment" in said


def test_heads_that_were_placed_are_not_moved_by_a_later_deployment(tmp_path, deploy):
    deploy(write_field(tmp_path, heads=2, planning=QUICK))
    before = contents(tmp_path / "out")
    with pytest.raises(InputError, match="would now be placed elsewhere"):
        deploy(write_field(tmp_path, heads=2, radius_m=200, planning=QUICK))
    assert contents(tmp_path / "out") == before


def test_the_heads_of_all_launch_sites_get_folders(tmp_path, deploy):
    rows = (f"{lat},{lon}" for lat, lon in (DOCK, moved(DOCK, 30_000, 0)))
    (tmp_path / "sensors.csv").write_text("\n".join(["lat,lon", *rows]))
    deploy("sensors.csv", "--range", 100, "--launch-sites", "auto", "--method", "nearest")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"ground", "uav1", "h1", "h2"}


def test_a_plan_goes_to_the_ground_as_it_is(tmp_path, deploy):
    plan_mission(with_heads(tmp_path, {"h1": "coap://10.0.0.7:5700"}), out="plan")
    deploy("plan/plan.json")
    assert (tmp_path / "out/ground/plan.json").read_text() == (
        tmp_path / "plan/plan.json"
    ).read_text()
    assert [setting(tmp_path / "out/h1", name) for name in ("ADDRESS", "PORT")] == [
        "10.0.0.7",
        "5700",
    ]


@pytest.mark.parametrize(
    "settings",
    [{}, {"radio.preset": "wifi"}, {"radio.propagation": lambda far_m, *_: 80 + far_m / 30}],
)
def test_a_companion_gets_the_radio_that_was_planned_for(tmp_path, deploy, settings):
    source = with_heads(tmp_path, {"h1": "coap://10.0.0.7"})
    planned = plan_mission(source, settings=settings, out="plan").scenario.radio
    deploy("plan/plan.json")
    on_board = scenario_in(tmp_path / "out/uav1/scenario.json").radio
    assert on_board.onboard_digest() == planned.onboard_digest()
    assert (on_board.onboard_digest() == RadioSettings().onboard_digest()) == (not settings)


def test_both_ends_of_the_wifi_agree(tmp_path, deploy):
    # The test vector of IEEE 802.11, annex J.4.
    (tmp_path / "passphrase").write_text("password\r\n")
    access_point = WIFI | {"ssid": "IEEE"}
    source = with_heads(tmp_path, {"h1": "", "h2": "10.77.0.9"}, access_point=access_point)
    deploy(source, "--wifi-passphrase-file", "passphrase")
    psk = "f42c6fc52df0ebef9ebb4b90b38a5f902e83fe1b135a70e23aed762e9710a12e"
    companion = (tmp_path / "out/uav1/wifi/hostapd.conf").read_text().split()
    head = (tmp_path / "out/h1/wifi/wpa_supplicant.conf").read_text().split()
    assert {"ssid=IEEE", f"wpa_psk={psk}", "channel=11", "country_code=NO"} <= set(companion)
    assert {'ssid="IEEE"', f"psk={psk}", "freq_list=2462", "country=NO"} <= set(head)
    assert "Hostname=h1" in (tmp_path / "out/h1/wifi/address.network").read_text()
    assert "Address=10.77.0.9/20" in (tmp_path / "out/h2/wifi/address.network").read_text()
    assert (tmp_path / "out/h1/wifi/wpa_supplicant.conf").stat().st_mode & 0o077 == 0


def test_a_name_and_arguments_stay_text_for_the_shell(tmp_path, deploy):
    name = 'Bäck $(touch hit) `touch hit` "1" \\ \'%n'
    arguments = "--watch 'cam=/media/my $card' --max-mb 500"
    deploy(with_heads(tmp_path, {name: "10.0.0.7"}), "--head-arguments", arguments)
    folder = tmp_path / "out" / name
    assert (setting(folder, "NAME"), setting(folder, "ARGUMENTS")) == (name, arguments)
    assert not (tmp_path / "hit").exists()
    # So that install.sh keeps those that a computer has.
    assert setting(tmp_path / "out/uav1", "ARGUMENTS") == "unset"


@pytest.mark.parametrize(
    ("addresses", "wifi", "reason"),
    [
        ({"../h1": "10.0.0.7"}, None, "cannot be the name of a folder"),
        ({"Ground": "10.0.0.7"}, None, "share a folder with the ground station"),
        ({"UAV1": "10.0.0.7"}, None, "share a folder with UAV uav1"),
        ({"north_1": ""}, None, "may hold only letters, digits and hyphens"),
        ({"h1": "http://10.0.0.7"}, None, "is not like coap://HOST:PORT"),
        ({"h1": "10.0.0.7"}, WIFI, "which the UAVs' Wi-Fi does not reach"),
        ({"h1": "10.77.0.2", "h2": "10.77.0.2:5700"}, WIFI, "h1 and h2 are both at 10.77.0.2"),
    ],
)
def test_heads_that_cannot_be_set_up_are_refused(tmp_path, deploy, addresses, wifi, reason):
    with pytest.raises(InputError, match=reason):
        deploy(with_heads(tmp_path, addresses, access_point=wifi))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("option", "text", "reason"),
    [
        ("--head-arguments", "--wach /media/card", "No such option"),
        ("--head-arguments", "--watch card", "give card in full"),
        ("--head-arguments", "--no-key", "--no-key is not for a deployed head"),
        ("--head-arguments", "--watch '/media", "no closing quotation"),
        ("--companion-arguments", "singing:=true", "did you mean signing:="),
        ("--companion-arguments", "signing:=maybe", "must be true or false"),
        ("--companion-arguments", "uav:=uav2", "sets uav:= by itself"),
        ("--wifi-passphrase-file", "fleet.key", "8 to 63 ASCII characters"),
    ],
)
def test_a_wrong_option_is_refused_here_and_not_in_the_field(
    tmp_path, deploy, option, text, reason
):
    with pytest.raises(Exception, match=reason):
        deploy(with_heads(tmp_path, {"h1": ""}), option, text)
    assert not (tmp_path / "out").exists()


def test_only_the_heads_that_something_switches_on_again_switch_off(deploy, tmp_path):
    field = with_heads(tmp_path, {}, kinds=[{"name": "woken", "wake_range_m": 900, "boot_s": 40}])
    rows = ["on,,", "woken,woken,", "timed,,06:00-06:15 +02:00 | 18:00-18:15"]
    places = (",".join(map(str, moved(DOCK, 200, 300 * number))) for number in range(3))
    lines = ["id,kind,windows,lat,lon", *map(",".join, zip(rows, places, strict=True))]
    (tmp_path / "heads.csv").write_text("\n".join(lines))
    told = deploy(field)
    assert "without --when-done, woken, timed will stay on" in told and "wake_command:=" in told
    assert setting(tmp_path / "out/woken", "WHEN_DONE") == "unset"

    command = 'rtcwake -m off -t "$UAVWSN_WAKE_AT"'
    wake = ["--companion-arguments", "wake_command:='/usr/local/bin/wake --port /dev/ttyUSB0'"]
    told = deploy("out/ground/scenario.yaml", "--when-done", command, *wake)
    assert "--when-done" not in told and "wake_command" not in told
    commands = [setting(tmp_path / "out" / head, "WHEN_DONE") for head in ("on", "woken", "timed")]
    assert commands == ["", command, command]
    assert setting(tmp_path / "out/on", "SLEEP_ARGUMENTS") == ""
    arguments = shlex.split(setting(tmp_path / "out/timed", "SLEEP_ARGUMENTS"))
    assert arguments[2:] == ["--window=06:00-06:15 +02:00", "--window=18:00-18:15"]


@pytest.mark.parametrize(
    "options", [("--when-done", "poweroff"), ("--head-arguments", "--when-done poweroff")]
)
def test_a_head_that_nothing_would_switch_on_again_is_not_told_to_switch_off(
    deploy, tmp_path, options
):
    with pytest.raises(InputError, match="--when-done"):
        deploy(with_heads(tmp_path, {"h1": ""}), *options)
