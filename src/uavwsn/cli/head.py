"""`uavwsn head`"""

import logging
import math
import os
import re
import sys
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from uavwsn.errors import InputError
from uavwsn.pickup.head.folders import SourceFolder
from uavwsn.security.keys import load_key
from uavwsn.security.server_address import parse_address, read_password, tls_context

if TYPE_CHECKING:
    from uavwsn.pickup.head.battery import BatteryWatch
    from uavwsn.pickup.head.switch_off import SwitchOff
    from uavwsn.pickup.protocol.broker import Broker

_MAX_NAME_BYTES = 255


def run(
    head_id: Annotated[str, typer.Argument(metavar="ID", help="Its id in the plan, e.g. h7.")],
    store: Annotated[
        Path, typer.Option(metavar="DIR", help="Where readings wait, e.g. /var/lib/uavwsn.")
    ],
    spool: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Send each file, and delete it once it is safe."),
    ] = None,
    watch: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]DIR", help="Send what is new in a folder, and change nothing there."
        ),
    ] = None,
    quick_compare: Annotated[
        bool,
        typer.Option(
            "--quick-compare", help="Know a watched file again by its size, date and first 4 KiB."
        ),
    ] = False,
    settle: Annotated[
        float,
        typer.Option(metavar="S", min=0, help="Take a file once it has not changed for so long."),
    ] = 2,
    stdin: Annotated[
        bool, typer.Option("--stdin", help="Take each line as a reading, e.g. soil3,0.27.")
    ] = False,
    sensor: Annotated[
        str | None, typer.Option(metavar="NAME", help="All lines come from this sensor.")
    ] = None,
    keep_running: Annotated[
        bool, typer.Option("--keep-running", help="Go on serving when --stdin has ended.")
    ] = False,
    mqtt: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Take a broker's messages, e.g. mqtt://localhost:1883."),
    ] = None,
    topic: Annotated[
        list[str] | None,
        typer.Option(metavar="FILTER", help="Those of this topic, e.g. 'application/#'."),
    ] = None,
    mqtt_password_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="For mqtt://USER@HOST. Or set UAVWSN_MQTT_PASSWORD."),
    ] = None,
    mqtt_ca: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="For mqtts://: who has signed the broker's certificate."),
    ] = None,
    mqtt_cert: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="For mqtts://: this head's certificate and its key."),
    ] = None,
    bind: Annotated[
        str, typer.Option(metavar="HOST", help="The radio's address, or :: for every one.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="UDP and TCP.")] = 5683,
    key_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="This head's key, from `uavwsn key --head`."),
    ] = None,
    no_key: Annotated[
        bool, typer.Option("--no-key", help="Let anyone in range read and delete readings.")
    ] = False,
    max_mb: Annotated[
        float | None,
        typer.Option(metavar="MB", min=0.001, max=1e9, help="Keep no more than this."),
    ] = None,
    when_done: Annotated[
        str | None,
        typer.Option(metavar="COMMAND", help="End with this after a visit, e.g. 'sudo poweroff'."),
    ] = None,
    wait: Annotated[
        float | None,
        typer.Option(metavar="S", min=0, help="And also if no UAV comes for so long; else 300."),
    ] = None,
    window: Annotated[
        list[str] | None,
        typer.Option(metavar="FROM-TO", help="Wait for a UAV at these times, e.g. 10:00-10:20."),
    ] = None,
    battery_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Holds its voltage or charge, e.g. 12.4 V.")
    ] = None,
    battery_command: Annotated[
        str | None, typer.Option(metavar="COMMAND", help="Or prints it, e.g. 87 %.")
    ] = None,
) -> None:
    """Run a head: store readings, and serve them to UAVs until the ground has them."""
    import asyncio

    from uavwsn.pickup.head import service
    from uavwsn.pickup.head.battery import BatteryState
    from uavwsn.pickup.head.intake import FileIntake
    from uavwsn.pickup.head.lines import Lines
    from uavwsn.pickup.head.server import HeadServer
    from uavwsn.pickup.head.source import Source
    from uavwsn.pickup.head.topic_filters import distinct_filters
    from uavwsn.pickup.head.visit import LAST_ANSWER_S
    from uavwsn.pickup.head.vitals import Vitals

    _check_names(head_id, sensor, stdin)
    if keep_running and not stdin:
        raise InputError("--keep-running is for --stdin: a head without that never ends by itself")
    switch_off = _switch_off(when_done, wait, window or [])
    if quick_compare and not watch:
        raise InputError("--quick-compare is for the folders of --watch: give that too")
    if battery_file and battery_command:
        raise InputError("give --battery-file or --battery-command, not both")
    topics = distinct_filters(topic or [])
    broker = _broker(mqtt, topics, mqtt_password_file, mqtt_ca, mqtt_cert)
    if no_key and key_file:
        raise InputError("give --key-file or --no-key, not both")
    key = None if no_key else load_key(key_file)
    if not (service.is_loopback(bind) or key or no_key):
        raise InputError(
            f"on {bind} anyone in range could read and delete the readings: give --key-file "
            f"(from `uavwsn key FLEET_KEY --head {head_id} --out FILE`), or --no-key"
        )
    folders = _folders(store, spool, watch or [], quick_compare)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("uavwsn").setLevel(logging.INFO)
    capacity_bytes = int(max_mb * 1e6) if max_mb else None
    with ExitStack() as stack:
        readings = stack.enter_context(service.open_store(store, head_id, capacity_bytes))
        if spool:
            spool.resolve().mkdir(parents=True, exist_ok=True)
        sources: list[Source] = [FileIntake(readings, folders, settle)] if folders else []
        lines = Lines(sys.stdin.fileno(), readings, sensor) if stdin else None
        if lines:
            sources.append(lines)
        if broker:
            from uavwsn.pickup.head.mqtt import Messages

            sources.append(stack.enter_context(closing(Messages(broker, topics, readings))))

        battery = _battery_watch(battery_file, battery_command)
        if battery:
            stack.callback(battery.close)
        vitals = Vitals(readings, folders, lambda: battery.state if battery else BatteryState())
        server = HeadServer(readings, key, sources, vitals=vitals)

        def why_ended() -> str | None:
            if switch_off:
                return switch_off.ending(server.visit)
            is_input_over = lines is not None and lines.has_ended and not keep_running
            # A pickup that is under way is not cut short.
            if is_input_over and server.visit.silent_s >= LAST_ANSWER_S:
                return "end of input"
            return None

        reason = asyncio.run(service.serve(server, sources, (bind, port), why_ended))
        if not (switch_off and reason):
            return
        vitals.note_sleep()
    raise typer.Exit(switch_off.run(reason))


def _switch_off(
    command: str | None, wait_s: float | None, windows: list[str]
) -> "SwitchOff | None":
    from uavwsn.model.windows import window_of
    from uavwsn.pickup.head.switch_off import SwitchOff
    from uavwsn.pickup.head.visit import USUAL_WAIT_S

    if command is None:
        if windows or wait_s is not None:
            raise InputError("--wait and --window say when --when-done runs: give that too")
        return None
    if not command.strip():
        raise InputError("--when-done is empty: give a command, such as 'sudo poweroff'")
    if wait_s is not None and not math.isfinite(wait_s):
        raise InputError("--wait must be a number of seconds")
    try:
        open_windows = [window_of(text) for text in windows]
    except ValueError as error:
        raise InputError(f"--window {error}") from None
    return SwitchOff(command, USUAL_WAIT_S if wait_s is None else wait_s, open_windows)


def _battery_watch(file: Path | None, command: str | None) -> "BatteryWatch | None":
    from uavwsn.pickup.head.battery import BatteryWatch, from_command, from_file

    if file:
        return BatteryWatch(partial(from_file, file.expanduser()))
    return BatteryWatch(partial(from_command, command)) if command else None


def _broker(
    url: str | None,
    topics: list[str],
    password_file: Path | None,
    authority: Path | None,
    certificate: Path | None,
) -> "Broker | None":
    if url is None:
        if topics or password_file or authority or certificate:
            raise InputError("--topic and the options of MQTT need a broker: give --mqtt URL")
        return None
    from uavwsn.pickup.protocol.broker import PORTS, broker_at

    address = parse_address(url, PORTS, "--mqtt", "--mqtt-password-file")
    if not topics or address.path.strip("/") or address.query:
        raise InputError("give --mqtt the broker alone, and --topic what to take, or '#' for all")
    password = read_password(password_file, "UAVWSN_MQTT_PASSWORD")
    tls = tls_context(address, authority, certificate)
    return broker_at(address, password, tls, "--mqtt-password-file")


def _folders(
    store: Path, spool: Path | None, watch: list[str], quick_compare: bool
) -> list[SourceFolder]:
    """A watched folder need not be there yet, since a card may be mounted later.

    Links are kept as they are, since they may be pointed elsewhere.
    """
    given = [("--spool", "", spool.absolute())] if spool else []
    for text in watch:
        named = None if Path(text).is_dir() else re.fullmatch(r"(\w[\w .-]*)=(.+)", text)
        prefix, place = (f"{named[1]}/", named[2]) if named else ("", text)
        given.append(("--watch", prefix, Path(place).expanduser().absolute()))
    resolved = [(option, place.resolve()) for option, _, place in given]
    for number, (option, place) in enumerate(resolved):
        if store.resolve().is_relative_to(place):
            raise InputError(f"--store must be outside {option}, whose files are all sent")
        if place.exists() and not place.is_dir():
            raise InputError(f"{option} {place} is not a folder")
        for other, there in resolved[:number]:
            if place.is_relative_to(there) or there.is_relative_to(place):
                raise InputError(f"{option} {place} and {other} {there} overlap")
    return [
        SourceFolder(
            os.fsencode(place),
            os.fsencode(prefix),
            is_spool=option == "--spool",
            compares_quickly=quick_compare and option == "--watch",
        )
        for option, prefix, place in given
    ]


def _check_names(head_id: str, sensor: str | None, stdin: bool) -> None:
    if sensor is not None and not stdin:
        raise InputError("--sensor names the sensor of the lines on --stdin: give that too")
    for what, name in (("ID", head_id), ("--sensor", sensor)):
        if name is not None and not (
            name.isprintable() and 0 < len(name.encode()) <= _MAX_NAME_BYTES
        ):
            raise InputError(f"{what} must be printable text of 1 to {_MAX_NAME_BYTES} bytes")
