"""uavwsn command"""

from pathlib import Path
from typing import Annotated, Any

import typer

from uavwsn.cli.status import Namespace, Timeout
from uavwsn.errors import InputError

_NAMES = (
    "start, pause, resume, replan, recall, land, battery_swapped, set_pad, add_uav, add_head,"
    " move_head, drop_head, prioritise_head or set_sensors."
)
_TARGET = "The UAV (all when left out), the head, or for set_sensors the sensor file."


def run(
    name: Annotated[str, typer.Argument(metavar="COMMAND", help=_NAMES)],
    target: Annotated[str | None, typer.Argument(help=_TARGET)] = None,
    at: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="Where the head or the new pad is.")
    ] = None,
    altitude: Annotated[float | None, typer.Option(metavar="M", help="A new UAV's layer.")] = None,
    address: Annotated[str | None, typer.Option(help="The head's CoAP address.")] = None,
    kind: Annotated[str | None, typer.Option(help="The head's, from heads.kinds.")] = None,
    data_bytes: Annotated[int | None, typer.Option(help="How much the head holds.")] = None,
    crs: Annotated[str | None, typer.Option(metavar="EPSG:N", help="Of the sensor file.")] = None,
    key_file: Annotated[Path | None, typer.Option(help="The fleet key.")] = None,
    timeout: Timeout = 15,
    namespace: Namespace = "",
) -> None:
    """Command the running flight. Exits with 1 if the ground station refuses."""

    from uavwsn.formats.coordinates import parse_position
    from uavwsn.model.commands import checked_command
    from uavwsn.nodes.client.fleet import Fleet
    from uavwsn.wording import one_line

    name = name.replace("-", "_")
    fields: dict[str, Any] = {
        "altitude_m": altitude,
        "address": address,
        "kind": kind,
        "data_bytes": data_bytes,
    }
    if name == "set_sensors":
        fields["sensors"] = target and _sensors(Path(target), crs)
    elif crs:
        raise InputError("--crs is for the file of set_sensors: leave it out")
    else:
        fields["head" if name.endswith("_head") else "uav"] = target
    if at and name == "add_uav":
        fields["pad"] = parse_position(at)
    elif at:
        fields["lat"], fields["lon"] = parse_position(at)
    given = {key: value for key, value in fields.items() if value is not None}
    try:
        # Before ROS is started, which takes longer than this.
        checked_command(name, given)
    except InputError as error:
        raise InputError(f"{error} (see uavwsn command --help)") from None
    with Fleet(key_file, namespace) as fleet:
        reply = fleet.command(name, timeout_s=timeout, **given)
    verdict = "accepted" if reply.accepted else "refused"
    print(one_line(f"{verdict}: {reply.reason}") if reply.reason else verdict)
    raise typer.Exit(0 if reply.accepted else 1)


def _sensors(path: Path, crs: str | None) -> list[dict[str, Any]]:
    from uavwsn.formats.site import read_sensors
    from uavwsn.model.commands import as_listed
    from uavwsn.model.scenario import FieldSettings

    site = read_sensors(FieldSettings(sensors=path, crs=crs))
    return as_listed(site.sensors)
