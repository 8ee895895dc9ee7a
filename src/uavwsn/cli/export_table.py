"""The part of `uavwsn export` that gives values: --format table, --format influx and --to."""

import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import TextIO

from uavwsn.security.server_address import parse_address, read_password, tls_context
from uavwsn.table.measurement import Measurement
from uavwsn.table.out import csv_table, influxdb
from uavwsn.table.out.destination import CannotSend, Destination, PartlyRefused
from uavwsn.table.out.line_protocol import LineWriter
from uavwsn.table.out.sender import Sender
from uavwsn.table.reader import TableReader
from uavwsn.wording import count, one_line

POLL_S = 0.5
_RETRY_S = 2.0

# Says whether to stop. None for an export that ends by itself.
Following = Callable[[], bool] | None


def _say(text: str) -> None:
    print(one_line(text), file=sys.stderr, flush=True)


def _rounds(
    table: TableReader, flight: str | None, must_stop: Following
) -> Iterator[Iterator[Measurement]]:
    """All that is there, and then what comes until the last round after the order to stop."""
    while True:
        is_last = must_stop is None or must_stop()
        yield (each for each in table.read() if flight in (None, each.flight))
        if is_last:
            return
        time.sleep(POLL_S)


def write_table(table: TableReader, flight: str | None, must_stop: Following, out: TextIO) -> None:
    csv_table.write_header(out)
    for measurements in _rounds(table, flight, must_stop):
        csv_table.write_rows(measurements, out)
        out.flush()


def write_influx(table: TableReader, flight: str | None, must_stop: Following, out: TextIO) -> int:
    """Returns the number of values that have no time, and so no line."""
    writer = LineWriter()
    left_out = 0
    for measurements in _rounds(table, flight, must_stop):
        for measurement in measurements:
            out.writelines(writer.lines(measurement))
            if measurement.time_ms is None:
                left_out += len(measurement.values)
        out.flush()
    return left_out


def destination_at(url: str, password_file: Path | None, authority: Path | None) -> Destination:
    # Here, so that an installation without paho-mqtt can still export.
    from uavwsn.pickup.protocol import broker
    from uavwsn.table.out.publisher import RowPublisher

    address = parse_address(url, influxdb.PORTS | broker.PORTS, "--to", "--password-file")
    tls = tls_context(address, authority)
    if address.scheme in influxdb.PORTS:
        if re.search("precision=(?!n)", address.query):
            _say("The times are sent in nanoseconds, in place of the precision in --to.")
        return influxdb.InfluxDb(address, read_password(password_file, "INFLUX_TOKEN"), tls)
    password = read_password(password_file, "UAVWSN_MQTT_PASSWORD")
    return RowPublisher(broker.broker_at(address, password, tls, "--password-file"))


def send(
    table: TableReader, destination: Destination, must_stop: Following, *, again: bool
) -> bool:
    """Returns whether the destination now has everything."""
    sender = Sender(table.database, destination, again=again)

    is_done = True

    def send_batch(batch: list[str]) -> None:
        nonlocal is_done
        try:
            _send_patiently(destination, batch, must_stop)
        except PartlyRefused as error:
            _say(f"{destination.name} has refused some values, which --again would repeat: {error}")
            is_done = False

    with closing(destination):
        try:
            for measurements in _rounds(table, None, must_stop):
                sender.send_all(measurements, send_batch)
        except CannotSend as error:
            _say(f"cannot reach {destination.name}: {error}. The same command sends the rest")
            is_done = False
    print(one_line(f"{count(sender.sent_values, 'new value')} sent to {destination.name}"))
    return conclude(table, sender.values_without_time) and is_done


def _send_patiently(destination: Destination, batch: list[str], must_stop: Following) -> None:
    """An export that follows a flight waits for its destination to come back."""
    said = ""
    while must_stop and not must_stop():
        try:
            destination.send(batch)
            return
        except CannotSend as error:
            if str(error) != said:
                said = str(error)
                _say(f"cannot reach {destination.name}: {error}; trying again")
        time.sleep(_RETRY_S)
    destination.send(batch)


def conclude(table: TableReader, values_without_time: int = 0) -> bool:
    """Say what the user should know, and return whether nothing is missing."""
    for line in table.remarks():
        _say(line)
    if values_without_time:
        left_out = count(values_without_time, "value")
        _say(f"{left_out} left out, since InfluxDB needs a time: --format table has them.")
    return not (values_without_time or table.has_damage)
