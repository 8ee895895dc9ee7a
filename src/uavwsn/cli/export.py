"""`uavwsn export`"""

import os
import sys
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from uavwsn.enums import StrEnum
from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.pickup.protocol.frames import MAX_PAYLOAD_BYTES
from uavwsn.wording import count, one_line, size


class Format(StrEnum):
    CSV = "csv"
    JSONL = "jsonl"


def run(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of the flights.")],
    format_: Annotated[Format, typer.Option("--format", help="CSV or JSON Lines.")] = Format.CSV,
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
) -> None:
    """Write the collected readings to standard output, one row for each."""
    from uavwsn.pickup.ground import export

    store = folder if folder.is_file() else Folder(folder).readings
    if merge:
        _merge(store, merge)
    if not store.is_file():
        raise InputError(f"{folder} has no {store.name}: give the --out folder of a flight")
    flights = export.flights(store)
    if flight is not None and flight not in flights:
        raise InputError(f"no flight {flight!r} in {store}; it has {', '.join(flights) or 'none'}")
    done = _restore(store, files, flight) if files else _tabulate(store, format_, flight, whole)
    if not done:
        raise typer.Exit(1)


def _restore(store: Path, out: Path, flight: str | None) -> bool:
    from uavwsn.pickup.ground.file_export import export_files

    result = export_files(store, out.expanduser(), flight)
    for line in (*result.notes, *result.failures):
        print(one_line(line), file=sys.stderr)
    written = f"{count(result.written, 'file')} written ({size(result.written_bytes)})"
    print(one_line(f"{written} in {out}, {result.unchanged:,} already there"))
    return not result.failures


def _tabulate(store: Path, format_: Format, flight: str | None, whole: bool) -> bool:
    from uavwsn.pickup.ground import export

    damaged: list[dict[str, Any]] = []
    is_csv, left_out = format_ == Format.CSV, 0
    most_bytes = export.MOST_CHARACTERS if is_csv and not whole else MAX_PAYLOAD_BYTES
    write = partial(export.write_csv, whole=whole) if is_csv else export.write_json_lines
    rows = export.rows(store, damaged.append, flight, most_bytes)
    try:
        with open(sys.stdout.fileno(), "w", encoding="utf-8", newline="", closefd=False) as out:
            left_out = write(rows, out)
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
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
            other = "left out, as it is of another site: merge it into that site's folder"
            print(f"{path}: {other if new is None else f'{new} new readings'}", file=sys.stderr)
