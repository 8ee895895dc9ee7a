"""ArduCopter with its built-in physics."""

from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.process import Process
from uavwsn.sim.firmware.instance import RC_PLACEHOLDER, with_instance
from uavwsn.sim.firmware.search import find_program
from uavwsn.sim.pads import Pad

HOW_TO_INSTALL = (
    "Build it with `./waf configure --board sitl && ./waf copter` and set ARDUPILOT_DIR to that"
    " source tree, or put an `arducopter` SITL program on PATH"
)
PARAMETERS: dict[str, float] = {
    "FRAME_CLASS": 1,
    "FRAME_TYPE": 0,
    "MOT_THST_HOVER": 0.39,
    # Values other than exactly 0 and 1 count as a calibration.
    **{f"INS_ACC{imu}OFFS_{axis}": 0.001 for imu in ("", "2") for axis in "XYZ"},
    **{f"INS_ACC{imu}SCAL_{axis}": 1.001 for imu in ("", "2") for axis in "XYZ"},
    # Its simulated battery is never swapped, so it gets one that outlasts any campaign.
    "BATT_MONITOR": 4,
    "BATT_CAPACITY": 5_000_000,
    "TERRAIN_ENABLE": 0,
    "LOG_BACKEND_TYPE": 0,
    # The full wind from this height up, not from 60 m. It must still die away at the ground,
    # since ArduCopter detects no landing while it leans by more than 15°.
    "SIM_WIND_T_ALT": 10,
}
# Message id and milliseconds: SIMSTATE has the true position, GLOBAL_POSITION_INT the height.
TRUTH_INTERVALS = "164 200\n33 200\n"
UNUSED_SERIAL_PORTS = (2, 5, 6, 7, 8)


def find_arducopter(given: Path | None) -> Path:
    inside = ["build/sitl/bin/arducopter", "bin/arducopter", "arducopter"]
    try:
        program = find_program(given, "ARDUPILOT_DIR", ["arducopter"], inside)
    except InputError as error:
        raise InputError(f"{error}. {HOW_TO_INSTALL}") from None
    if program is None:
        raise InputError(f"ArduCopter is not installed. {HOW_TO_INSTALL}")
    return program


def arducopter_process(program: Path, pad: Pad, directory: Path, speedup: float) -> Process:
    member = pad.member
    directory.mkdir(parents=True)
    wind = {"SIM_WIND_SPD": pad.wind.speed_mps, "SIM_WIND_DIR": pad.wind.from_deg}
    defaults = "".join(f"{name} {value}\n" for name, value in (PARAMETERS | wind).items())
    (directory / "defaults.parm").write_text(defaults)
    (directory / "message-intervals-chan1.txt").write_text(TRUTH_INTERVALS)
    options = {
        "model": "+",
        "speedup": f"{speedup:g}",
        "sysid": str(member.system_id),
        "home": "{:.8f},{:.8f},{:.2f},0".format(*pad.position, pad.ground_m),
        "defaults": "defaults.parm",
        "rc-in-port": RC_PLACEHOLDER,
        "serial0": f"udpclient:{pad.host}:{member.vehicle_port}",
        "serial1": f"udpclient:{pad.host}:{member.truth_port}",
        **{f"serial{number}": "none" for number in UNUSED_SERIAL_PORTS},
    }
    arguments = [word for name, value in options.items() for word in (f"--{name}", value)]
    command = with_instance("ardupilot", str(program), *arguments)
    return Process(f"arducopter_{member.id}", command, cwd=directory)
