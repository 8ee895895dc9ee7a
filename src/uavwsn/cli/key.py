"""`uavwsn key`"""

from pathlib import Path
from typing import Annotated

import typer

from uavwsn.errors import InputError


def run(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The fleet key, e.g. fleet.key.")],
    head: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Derive this head's key from FILE, which must exist."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write it, e.g. h7.key.")
    ] = None,
) -> None:
    """Make a fleet key, or derive from it the key of one head."""
    from uavwsn.pickup.protocol.oscore import head_key
    from uavwsn.security.keys import load_key, new_key, write_key

    if head is None and out is None:
        write_key(file, new_key())
        print(f"Wrote a new fleet key to {file}. It goes on the ground station and the UAVs only.")
        return
    if not head or out is None:
        raise InputError("a head's key needs both --head and --out, e.g. --head h7 --out h7.key")
    fleet_key = load_key(file)
    assert fleet_key
    write_key(out, head_key(fleet_key, head))
    print(f"Wrote the key of head {head} to {out}. Copy it, not the fleet key, to that head.")
