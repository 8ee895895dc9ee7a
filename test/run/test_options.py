"""One table of options for the command line and the launch files."""

from pathlib import Path

import pytest
import typer
from support.sample import sample_plan

from uavwsn.cli import fly, plan
from uavwsn.errors import InputError
from uavwsn.model.scenario import SimulationSettings
from uavwsn.run.ground import whole_fleet
from uavwsn.run.job import job_of
from uavwsn.run.launch_arguments import (
    LAUNCH_FILES,
    argument_of,
    launch_arguments,
    read_arguments,
    refuse_misspelt,
    refuse_repeated,
    refuse_unknown,
)
from uavwsn.run.options import (
    OPTIONS,
    CompanionOptions,
    FleetOptions,
    StationOptions,
    blaming_options,
    flag_of,
)
from uavwsn.run.unsimulated import unsimulated_settings

ROOT = Path(__file__).parents[2]


def flags_of(subcommand):
    app = typer.Typer(add_completion=False)
    app.command()(subcommand.run)
    names = {name for parameter in typer.main.get_command(app).params for name in parameter.opts}
    return {name for name in names if name.startswith("--")}


def configurations(kind, **given):
    return {name: argument.default for name, argument in launch_arguments(kind).items()} | given


def launch_flags(kind):
    return {flag_of(name) for name in launch_arguments(kind) if name != "scenario"}


def test_the_commands_and_the_launch_files_take_the_same_options():
    assert flags_of(fly) == launch_flags(FleetOptions)
    # A flight always plans on what its own folder has measured.
    assert flags_of(plan) - launch_flags(StationOptions) == {"--measured"}
    assert {"--fence", "--wind", "--console-host"} < flags_of(fly)


def test_no_option_of_a_run_has_the_name_of_a_scenarios():
    names = {option.name for option in OPTIONS.values()}
    assert len(names) == len(OPTIONS)
    assert not [
        name for kind in LAUNCH_FILES.values() for name in kind.model_fields if name in names
    ]


def test_each_launch_file_describes_the_options_that_are_listed_for_it():
    assert {path.name for path in (ROOT / "launch").glob("*.py")} == set(LAUNCH_FILES)
    for name, kind in LAUNCH_FILES.items():
        assert f"describe({kind.__name__}," in (ROOT / "launch" / name).read_text()


def test_arguments_that_are_left_out_give_the_defaults_and_override_nothing():
    options, overrides = read_arguments(FleetOptions, configurations(FleetOptions))
    assert (options, overrides) == (FleetOptions(out="run"), {})


def test_arguments_become_options_and_scenario_settings():
    given = {
        "fence": "a, b.kml",
        "permit": "[007, 'CTR, north']",
        "wind": "6@270",
        "manual": "True",
    }
    options, overrides = read_arguments(FleetOptions, configurations(FleetOptions, **given))
    assert options.manual
    assert overrides == {
        "airspace.fences": ["a, b.kml"],
        "airspace.permitted": ["007", "CTR, north"],
        "fleet.wind": "6@270",
    }


@pytest.mark.parametrize(
    ("name", "value", "why"),
    [
        ("sim", "gazebo", "sim:=gazebo is not one of 'builtin'"),
        ("manual", "perhaps", "manual:=perhaps must be true or false"),
        ("console_port", "80.5", "console_port:= must be a valid integer"),
        ("speedup", "nan", "speedup:= must be a finite number"),
        ("fence", "[a.kml", "is not a list"),
        ("fence", "[a: b]", "is not a list"),
    ],
)
def test_a_bad_value_is_refused(name, value, why):
    with pytest.raises(InputError, match=why):
        read_arguments(FleetOptions, configurations(FleetOptions, **{name: value}))


@pytest.mark.parametrize(
    ("kind", "name", "why"),
    [
        (FleetOptions, "fences", "did you mean fence:="),
        (FleetOptions, "time-limit", "did you mean time_limit:="),
        (FleetOptions, "zzz", "--show-args"),
        (StationOptions, "sim", "it is for fleet_sitl.launch.py"),
        (CompanionOptions, "fence", "or ground_station.launch.py"),
    ],
)
def test_an_unknown_argument_is_refused(kind, name, why):
    with pytest.raises(InputError, match=why):
        refuse_unknown(kind, ["launch-prefix", "out", name])


def test_of_other_files_configurations_only_a_slip_is_refused():
    others = ["use_sim_time", "namespace", "params", "world", "uav", "fences"]
    refuse_misspelt(FleetOptions, others, configurations(FleetOptions, fence="a.kml"))
    with pytest.raises(InputError, match="fences:=: did you mean fence:="):
        refuse_misspelt(FleetOptions, others, configurations(FleetOptions))


def test_a_second_fence_is_not_allowed_to_displace_the_first():
    refuse_repeated(FleetOptions, ["fence:=a.kml", "out:=a", "out:=b"])
    with pytest.raises(InputError, match="more than once"):
        refuse_repeated(FleetOptions, ["fence:=a.kml", "fence:=b.kml"])


def test_a_finished_plan_refuses_an_option_even_if_no_plan_will_be_made(tmp_path):
    overrides = {"fleet.wind": "6@270"}
    with (
        pytest.raises(InputError, match=r"^wind:= cannot change .* a finished plan"),
        blaming_options(overrides, argument_of),
    ):
        job_of(ROOT / "test/stored/v1/plan.json", overrides, tmp_path)


def test_the_consoles_options_are_refused_without_it(tmp_path):
    options = FleetOptions(out=tmp_path, sim="builtin", console=False, console_port=7000)
    with pytest.raises(InputError, match=r"--console-port .* is for the console"):
        whole_fleet(job_of(tmp_path / "absent.csv", {}, tmp_path), options)


@pytest.mark.parametrize(
    ("settings", "simulator", "simulated_heads", "why"),
    [
        ({"flavour": "px4"}, "ardupilot", True, "only the built-in simulator"),
        ({"wind": "8@90"}, "external", True, "starts no simulator"),
        ({"packet_loss": 0.1}, "builtin", False, "the heads are real"),
        ({"extra_loss_db": {"h99": 20}}, "builtin", True, "no head h99"),
    ],
)
def test_what_a_run_cannot_simulate_is_named(settings, simulator, simulated_heads, why):
    plain = sample_plan()
    assert not unsimulated_settings(plain, simulator, simulated_heads=simulated_heads)
    scenario = plain.scenario.model_copy(update={"simulation": SimulationSettings(**settings)})
    harsh = plain.model_copy(update={"scenario": scenario})
    (warning,) = unsimulated_settings(harsh, simulator, simulated_heads=simulated_heads)
    assert why in warning
