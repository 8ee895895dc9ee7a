"""`uavwsn export`"""

import os
import sys
from contextlib import closing
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder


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
    damaged: list[dict[str, Any]] = []
    write = export.write_csv if format_ == Format.CSV else export.write_json_lines
    rows = export.rows(store, damaged.append, flight)
    try:
        with open(sys.stdout.fileno(), "w", encoding="utf-8", newline="", closefd=False) as out:
            write(rows, out)
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    for row in damaged:
        print(f"reading {row['seq']} of head {row['head']} fails its checksum", file=sys.stderr)
    if damaged:
        raise typer.Exit(1)


def _merge(store: Path, sources: list[Path]) -> None:
    from uavwsn.pickup.ground.receiver import Receiver
    from uavwsn.pickup.storage.outbox_file import find_outboxes

    paths = [path for source in sources for path in find_outboxes(source)]
    with closing(Receiver(store)) as receiver:
        for path in paths:
            print(f"{path}: {receiver.merge(path)} new readings", file=sys.stderr)
