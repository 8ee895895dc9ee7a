"""PX4, started by its own rcS.

rcS looks for its `px4-rc.*` parts on PATH, so two of them are replaced: one to set parameters
before the simulator starts, and one to open our links instead of the stock five.
"""

from dataclasses import dataclass
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.process import Process
from uavwsn.sim.firmware.instance import (
    PLACEHOLDER,
    PX4_COMPANION_PORT,
    PX4_TRUTH_PORT,
    with_instance,
)
from uavwsn.sim.firmware.search import find_program
from uavwsn.sim.pads import Pad

HOW_TO_INSTALL = (
    "Install the `px4` package from PX4's releases page, or build it with `make px4_sitl` and set"
    " PX4_DIR to that source tree"
)
PARAMETERS: dict[str, float] = {
    "COM_RC_IN_MODE": 4,
    # The x500 airframe turns this failsafe on, and a UAV must be able to finish alone.
    "NAV_DLL_ACT": 0,
    "SIM_BAT_MIN_PCT": 0,
    # No ULog: it grows by megabytes a minute. The first is for 1.15, the second for later ones.
    "SDLOG_MODE": -1,
    "SDLOG_BACKEND": 0,
}
SIH_PARAMETERS: dict[str, float] = {
    # The stock drag, 1 N for each m/s on a 1 kg aircraft, would need a tilt of 45° for 10 m/s.
    "SIH_KDV": 0.2,
}
# PX4 estimates the charge from the voltage, which reads low under load.
BATTERY_MARGIN = 1.5
START = """\
PATH="scripts:$PATH"
# rcS builds its paths from `pwd` without quoting them, so a space in the folder would stop it.
pwd() { echo .; }
. etc/init.d-posix/rcS
"""


@dataclass(frozen=True)
class Px4Build:
    program: Path

    @property
    def root(self) -> Path:
        """A build folder, or where a package was installed."""
        return self.program.parents[1]

    def has(self, module: str) -> bool:
        return (self.program.parent / f"px4-{module}").exists()

    @property
    def makes_wind(self) -> bool:
        """Whether its own physics has wind, which that of 1.15 has not."""
        return b"SIH_WIND_N" in self.program.read_bytes()


def find_px4(given: Path | None, prefer: str = "px4") -> Px4Build:
    inside = ["build/px4_sitl_default/bin/px4", "build/px4_sitl_sih/bin/px4", "bin/px4", "px4"]
    try:
        program = find_program(given, "PX4_DIR", [prefer, "px4", "px4-gazebo"], inside)
    except InputError as error:
        raise InputError(f"{error}. {HOW_TO_INSTALL}") from None
    if program is None:
        raise InputError(f"PX4 is not installed. {HOW_TO_INSTALL}")
    # The Gazebo package puts a wrapper on PATH, beside the real program.
    build = Px4Build(program.with_name("px4"))
    if not (build.root / "etc/init.d-posix/rcS").is_file():
        raise InputError(f"{program} has no etc/init.d-posix/rcS beside its bin/. {HOW_TO_INSTALL}")
    return build


def _settings(parameters: dict[str, float]) -> str:
    return "".join(f"param set {name} {value}\n" for name, value in parameters.items())


def _links(pad: Pad) -> str:
    """A custom link sends heartbeats and text, and otherwise only what is asked for.

    The two forward to each other, as a companion's link and a telemetry radio should.
    """
    return f"""\
companion=$(({PX4_COMPANION_PORT} + px4_instance))
mavlink start -x -f -m custom -r 5000 -u $companion -t {pad.host} -o {pad.member.vehicle_port}
truth=$(({PX4_TRUTH_PORT} + px4_instance))
mavlink start -f -m custom -r 1000 -u $truth -t {pad.host} -o {pad.member.truth_port}
mavlink stream -u $truth -s HIL_STATE_QUATERNION -r 5
"""


def px4_process(
    build: Px4Build, pad: Pad, directory: Path, env: dict[str, str], setup: str = ""
) -> Process:
    parameters = {
        **PARAMETERS,
        "MAV_SYS_ID": pad.member.system_id,
        "SIM_BAT_DRAIN": round(pad.endurance_s * BATTERY_MARGIN),
    }
    scripts = directory / "scripts"
    scripts.mkdir(parents=True)
    (scripts / "px4-rc.simulator").write_text(
        f"{_settings(parameters)}{setup}"
        "alias uxrce_dds_client=true\n"
        ". etc/init.d-posix/px4-rc.simulator\n"
    )
    (scripts / "start").write_text(START)
    (scripts / "px4-rc.mavlink").write_text(_links(pad))
    (directory / "etc").symlink_to(build.root / "etc")
    command = with_instance(
        "px4", str(build.program), "-d", "-i", PLACEHOLDER, "-s", "scripts/start"
    )
    # Left over from the user's own PX4 work, these would move or replace the vehicle.
    cleared = dict.fromkeys(
        ("PX4_HOME_LAT", "PX4_HOME_LON", "PX4_HOME_ALT", "PX4_SYS_AUTOSTART", "PX4_SIMULATOR"), ""
    )
    return Process(f"px4_{pad.member.id}", command, cleared | env, directory)


def sih_process(build: Px4Build, pad: Pad, directory: Path, speedup: float) -> Process:
    lat, lon = pad.position
    parameters = {**SIH_PARAMETERS, "SIH_LOC_H0": pad.ground_m}
    if pad.wind.speed_mps and build.makes_wind:
        # These point to where the wind comes from.
        east_mps, north_mps = pad.wind.velocity_mps
        parameters |= {"SIH_WIND_N": round(-north_mps, 3), "SIH_WIND_E": round(-east_mps, 3)}
    # The origin is a whole number of 1e-7 degrees on 1.15, and in degrees later.
    setup = f"""\
{_settings(parameters)}\
case "$(param show -q SIH_LOC_LAT0)" in
*.*) param set SIH_LOC_LAT0 {lat:.7f}; param set SIH_LOC_LON0 {lon:.7f} ;;
*) param set SIH_LOC_LAT0 {round(lat * 1e7)}; param set SIH_LOC_LON0 {round(lon * 1e7)} ;;
esac
"""
    env = {"PX4_SIM_MODEL": "sihsim_quadx", "PX4_SIM_SPEED_FACTOR": f"{speedup:g}"}
    return px4_process(build, pad, directory, env, setup)
