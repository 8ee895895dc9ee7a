"""`uavwsn export`"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from uavwsn.enums import StrEnum
from uavwsn.errors import InputError
from uavwsn.model.process import catch_stop_signals
from uavwsn.pickup.protocol.frames import MAX_PAYLOAD_BYTES
from uavwsn.wording import count, one_line, size

if TYPE_CHECKING:
    from uavwsn.table.reader import TableReader


class Format(StrEnum):
    CSV = "csv"
    JSONL = "jsonl"
    TABLE = "table"
    INFLUX = "influx"


def run(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of the flights.")],
    format_: Annotated[
        Format | None,
        typer.Option(
            "--format",
            help="Raw readings as csv (the default) or jsonl, or their values: table, influx.",
        ),
    ] = None,
    flight: Annotated[
        str | None, typer.Option(metavar="ID", help="Only what was collected in this flight.")
    ] = None,
    merge: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH",
            help="First bring in the store of a UAV that had no link, e.g. /media/uav2/run.",
        ),
    ] = None,
    files: Annotated[
        Path | None,
        typer.Option(metavar="OUT", help="Instead, restore what is new of the heads' files here."),
    ] = None,
    whole: Annotated[
        bool, typer.Option("--whole", help="Put payloads of up to 16 MiB in the CSV too.")
    ] = False,
    scenario: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Find the values and sensors by this scenario or sensor file."
        ),
    ] = None,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="Instead, send the new values to 'http://HOST:8086/write?db=NAME' or mqtt://HOST.",
        ),
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Go on with the values that come, until Ctrl-C.")
    ] = False,
    again: Annotated[
        bool, typer.Option("--again", help="With --to, also send what was sent before.")
    ] = False,
    password_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The password or the token for --to.")
    ] = None,
    ca: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Who has signed the certificate of --to.")
    ] = None,
) -> None:
    """Write the collected readings to standard output, or send their values on."""
    from uavwsn.cli import export_table
    from uavwsn.pickup.ground import export
    from uavwsn.table.opening import open_table, require_store, store_in

    gives_values = to is not None or (format_ in (Format.TABLE, Format.INFLUX) and not files)
    if gives_values:
        _refuse_unused("values", files=files, whole=whole)
    else:
        _refuse_unused("raw readings and files", scenario=scenario, follow=follow)
    if to is None:
        _refuse_unused("an export without --to", again=again, password_file=password_file, ca=ca)
    else:
        is_implied = format_ == (Format.INFLUX if to.startswith("http") else Format.TABLE)
        _refuse_unused("--to", flight=flight, format=format_ and not is_implied)
    if files:
        _refuse_unused("--files", format=format_ in (Format.TABLE, Format.INFLUX))
    destination = None if to is None else export_table.destination_at(to, password_file, ca)
    if merge:
        _merge(store_in(folder), merge)
    must_stop = catch_stop_signals() if follow else None
    if must_stop and not store_in(folder).is_file():
        print(f"waiting for a flight into {folder}", file=sys.stderr, flush=True)
        while not (store_in(folder).is_file() or must_stop()):
            time.sleep(export_table.POLL_S)
    store = require_store(folder)
    if flight is not None and flight not in (flights := export.flights(store)):
        raise InputError(f"no flight {flight!r} in {store}; it has {', '.join(flights) or 'none'}")
    if files:
        done = _restore(store, files, flight)
    elif not gives_values:
        done = _write_raw(store, format_ or Format.CSV, flight, whole)
    else:
        with open_table(store, scenario) as table:
            if destination:
                done = export_table.send(table, destination, must_stop, again=again)
            else:
                done = _write_values(table, format_, flight, must_stop)
    if not done:
        raise typer.Exit(1)


def _refuse_unused(what: str, **options: object) -> None:
    for name, value in options.items():
        if value:
            raise InputError(f"--{name.replace('_', '-')} has no effect on {what}: leave it out")


@contextmanager
def _standard_output() -> Iterator[TextIO]:
    try:
        with open(sys.stdout.fileno(), "w", encoding="utf-8", newline="", closefd=False) as out:
            yield out
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _restore(store: Path, out: Path, flight: str | None) -> bool:
    from uavwsn.pickup.ground.file_export import export_files

    result = export_files(store, out.expanduser(), flight)
    for line in (*result.notes, *result.failures):
        print(one_line(line), file=sys.stderr)
    written = f"{count(result.written, 'file')} written ({size(result.written_bytes)})"
    print(one_line(f"{written} in {out}, {result.unchanged:,} already there"))
    return not result.failures


def _write_values(
    table: "TableReader",
    format_: Format | None,
    flight: str | None,
    must_stop: Callable[[], bool] | None,
) -> bool:
    from uavwsn.cli import export_table

    left_out = 0
    with _standard_output() as out:
        if format_ == Format.TABLE:
            export_table.write_table(table, flight, must_stop, out)
        else:
            left_out = export_table.write_influx(table, flight, must_stop, out)
    return export_table.conclude(table, left_out)


def _write_raw(store: Path, format_: Format, flight: str | None, whole: bool) -> bool:
    from uavwsn.pickup.ground import export

    damaged: list[dict[str, Any]] = []
    is_csv, left_out = format_ == Format.CSV, 0
    most_bytes = export.MOST_CHARACTERS if is_csv and not whole else MAX_PAYLOAD_BYTES
    write = partial(export.write_csv, whole=whole) if is_csv else export.write_json_lines
    rows = export.rows(store, damaged.append, flight, most_bytes)
    with _standard_output() as out:
        left_out = write(rows, out)
    for row in damaged:
        print(f"reading {row['seq']} of head {row['head']} fails its checksum", file=sys.stderr)
    if left_out:
        large = count(left_out, "large payload")
        print(f"{large} left out: --files OUT writes each to OUT/head/path", file=sys.stderr)
    return not damaged


def _merge(store: Path, sources: list[Path]) -> None:
    from uavwsn.pickup.ground.receiver import Receiver
    from uavwsn.pickup.storage.outbox_file import find_outboxes

    paths = [path for source in sources for path in find_outboxes(source)]
    with closing(Receiver(store)) as receiver:
        for path in paths:
            new = receiver.merge_file(path)
            other = "left out, as it is from another field: merge it into that field's folder"
            print(f"{path}: {other if new is None else f'{new} new readings'}", file=sys.stderr)
