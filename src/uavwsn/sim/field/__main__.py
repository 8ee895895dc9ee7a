"""Runs the simulated field until SIGINT or SIGTERM."""

import argparse
import sys
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.folder import Folder
from uavwsn.model.process import catch_stop_signals
from uavwsn.pickup.storage.database import CannotStore
from uavwsn.security.keys import load_key
from uavwsn.sim.field.service import FieldService


def main() -> None:
    must_stop = catch_stop_signals()
    parser = argparse.ArgumentParser(prog="python -m uavwsn.sim.field", description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the run's folder")
    parser.add_argument("--speedup", type=float, default=1)
    parser.add_argument("--flight", default="", help="heads get new readings once for each value")
    parser.add_argument("--key-file", help="the fleet key")
    given = parser.parse_args()
    if not 0 < given.speedup < float("inf"):
        parser.error("--speedup must be above 0")
    try:
        key = load_key(given.key_file)
        FieldService(Folder(given.out), given.flight, key, given.speedup).run(must_stop)
    except (InputError, CannotStore, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
